(* Two domains add to one counter with no lock. Try it with several values of --seed. *)

let counter = ref 0

let add_up () =
  for _ = 1 to 100 do
    counter := !counter + 1
  done

let () =
  let other = Domain.spawn add_up in
  add_up ();
  Domain.join other;
  Printf.printf "%d\n" !counter
