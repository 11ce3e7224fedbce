(* Files, standard input and Arg. *)
let path = Filename.temp_file "cekr" ".txt"
let () = let out = open_out path in Printf.fprintf out "one\ntwo %d\n" 2; output_string out "last"; output_byte out 33; print_int (pos_out out); close_out out
let () = let out = open_out_gen [ Open_append ] 0o644 path in output_char out '?'; close_out out
let () = let file = open_in path in
  Printf.printf " %d %s %c\n" (in_channel_length file) (input_line file) ' ';
  print_endline (really_input_string file 3); seek_in file 10; print_endline (input_line file);
  (try ignore (input_char file) with End_of_file -> print_endline "end"); close_in file;
  try ignore (input_line file) with Sys_error message -> print_endline message
let () = let before = Sys.file_exists path in Sys.remove path; Printf.printf "%b %b\n" before (Sys.file_exists path)
let () = let name = read_line () in let count = read_int () in Printf.printf "%s %d\n" name count
let () = Scanf.scanf " %d %f %s" (Printf.printf "%d %g %s\n")
let () = Printf.printf "%b %b %d\n" (Sys.getenv_opt "CEKR_NO_SUCH_VARIABLE" = None) (Sys.time () >= 0.) (Array.length Sys.argv)
let () =
  let verbose = ref false and size = ref 0 and rest = ref [] in
  let options = Arg.align [ ("-v", Arg.Set verbose, " Say more"); ("-size", Arg.Set_int size, "N How many"); ("-mode", Arg.Symbol ([ "a"; "b" ], print_string), " Which") ] in
  let parse words = try Arg.parse_argv ~current:(ref 0) words options (fun w -> rest := w :: !rest) "usage" with Arg.Bad m | Arg.Help m -> print_string m in
  parse [| "p"; "-v"; "x"; "-size"; "4"; "-mode"; "b" |]; Printf.printf " %b %d %s\n" !verbose !size (List.hd !rest);
  parse [| "p"; "-size"; "big" |]; parse [| "p"; "-what" |]
let () = Gc.full_major (); Gc.compact (); prerr_endline "to standard error"; print_endline Sys.os_type
