(* The system. Whatever comes from it is logged, so a replay never asks again. *)

let argv = _arguments
let executable_name = "ocaml"
let os_type = "Unix"
let unix = true
let win32 = false
let cygwin = false
let word_size = 64
let int_size = 63
let big_endian = false
let max_string_length = 144115188075855863
let max_array_length = 18014398509481983
let max_floatarray_length = max_array_length
let ocaml_version = "4.13.1"
let interactive = ref false

type backend_type = Native | Bytecode | Other of string

let backend_type = Bytecode
let opaque_identity x = x
let getenv_opt name = try Some (_system "variable" name 0) with End_of_file -> None
let getenv name = match getenv_opt name with Some value -> value | None -> raise Not_found
let time () = float_of_int (_system "processor_time" 0 0) /. 1e6
let file_exists path = _system "exists" path 0 = 1
let is_directory path = _system "is_folder" path 0 = 1
let remove path = ignore (_system "remove" path 0)
let rename source target = ignore (_system "rename" source target)
let getcwd () = _system "current_folder" 0 0
let chdir path = ignore (_system "change_folder" path 0)
let mkdir path _permissions = ignore (_system "make_folder" path 0)
let rmdir path = ignore (_system "remove_folder" path 0)
let command line = _system "command" line 0
let readdir path = match _system "list_folder" path 0 with "" -> [||] | names -> Array.of_list (String.split_on_char '/' names)

exception Break

let catch_break _ = ()
