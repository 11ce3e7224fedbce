(* Reads `key = value` lines, and crashes on one of those in settings.txt. `cekr shrink` finds which. *)

let unquote value =
  let length = String.length value in
  if length > 0 && value.[0] = '"' && value.[length - 1] = '"' then String.sub value 1 (length - 2)
  else value

let without_comment line =
  match String.index_opt line '#' with Some start -> String.sub line 0 start | None -> line

let setting line =
  match String.split_on_char '=' (without_comment line) with
  | [ key; value ] -> Some (String.trim key, unquote (String.trim value))
  | _ -> None

let () =
  let settings = List.filter_map setting (In_channel.input_lines stdin) in
  Printf.printf "%d settings\n" (List.length settings)
