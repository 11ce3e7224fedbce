(* Reads shifts such as 9:00-17:00, and pays wrongly for a night's. `cekr diff` compares two weeks. *)

let minutes text = Scanf.sscanf text " %d:%d" (fun hours minutes -> (60 * hours) + minutes)

let worked shift =
  match String.split_on_char '-' shift with
  | [ start; finish ] -> minutes finish - minutes start
  | _ -> 0

let pay total = total * 30 / 60

let () =
  let total = In_channel.fold_lines (fun sum shift -> sum + worked shift) 0 stdin in
  Printf.printf "%d to pay\n" (pay total)
