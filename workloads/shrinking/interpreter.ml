(* An interpreter for lines such as `let b = a + 2`, from the file that it is given. It divides by zero unchecked. *)

let variables = Hashtbl.create 64

let atom word =
  match (int_of_string_opt word, Hashtbl.find_opt variables word) with
  | Some number, _ | _, Some number -> number
  | None, None -> failwith ("unbound name " ^ word)

let rec evaluate left = function
  | [] -> left
  | "+" :: word :: rest -> evaluate ((left + atom word) land 0xffff) rest
  | "-" :: word :: rest -> evaluate (left - atom word) rest
  | "/" :: word :: rest -> evaluate (left / atom word) rest
  | word :: _ -> failwith ("unexpected " ^ word)

let execute line =
  match String.split_on_char ' ' line with
  | [ "" ] -> ()
  | "let" :: name :: "=" :: first :: rest -> Hashtbl.replace variables name (evaluate (atom first) rest)
  | "print" :: first :: rest -> print_endline (string_of_int (evaluate (atom first) rest))
  | _ -> failwith "not a statement"

let () =
  let channel = open_in Sys.argv.(1) in
  try while true do execute (input_line channel) done with End_of_file -> ()
