(* A server and its client in turn. Each request that arrives is noted by C, so a repeated effect shows in a file. *)

external note : int -> int = "note"

let door = Unix.ADDR_UNIX "door"
let listener = Unix.socket PF_UNIX SOCK_STREAM 0
let () = Unix.bind listener door; Unix.listen listener 4

let serve () =
  let connection, _ = Unix.accept listener in
  let request = input_line (Unix.in_channel_of_descr connection) in
  let response = Printf.sprintf "call %d\n" (note (int_of_string request)) in
  ignore (Unix.write_substring connection response 0 (String.length response));
  Unix.close connection

let () =
  for number = 1 to 500 do
    let input, output = Unix.open_connection door in
    Printf.fprintf output "%d\n%!" number;
    serve ();
    print_endline (input_line input);
    close_in input
  done
