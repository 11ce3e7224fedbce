let show path =
  print_endline (try string_of_bool (Sys.is_regular_file path) with Sys_error message -> message)

let () = close_out (open_out "plain.txt")
let () = List.iter show [ "plain.txt"; "."; "/dev/null"; "absent.txt" ]
let () = Sys.remove "plain.txt"
