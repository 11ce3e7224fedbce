(* Input happens once: play a round, go back, and it replays without asking again. *)

let rec play secret tries =
  print_string "your guess, from 1 to 100? ";
  match int_of_string_opt (read_line ()) with
  | exception End_of_file -> Printf.printf "it was %d\n" secret
  | None -> print_endline "that is not a number"; play secret tries
  | Some guess when guess = secret -> Printf.printf "right, in %d\n" tries
  | Some guess ->
      print_endline (if guess < secret then "higher" else "lower");
      play secret (tries + 1)

let () =
  Random.self_init ();
  play (1 + Random.int 100) 1
