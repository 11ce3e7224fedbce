(* The system. Whatever comes from it is logged, so a replay never asks again. *)

external argv : string array = "constant_arguments"
external executable_name : string = "constant_executable"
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

external backend_type : backend_type = "constant_backend"
let opaque_identity x = x

(* Unless it is told otherwise, OUnit forks a process for its tests, where no debugger could follow. *)
let getenv_opt name =
  try Some (_system "variable" name 0)
  with End_of_file -> if name = "OUNIT_RUNNER" then Some "sequential" else None

let getenv name = match getenv_opt name with Some value -> value | None -> raise Not_found
let time () = float_of_int (_system "processor_time" 0 0) /. 1e6
let file_exists path = _system "exists" path 0 = 1
let is_directory path = _system "is_folder" path 0 = 1

(* The third figure of a status is the mode, whose top bits are the kind of file. *)
let is_regular_file path =
  let mode = List.nth (String.split_on_char ' ' (_system "status" path 0)) 2 in
  int_of_string mode lsr 12 = 8

let remove path = ignore (_system "remove" path 0)
let rename source target = ignore (_system "rename" source target)
let getcwd () = _system "current_folder" 0 0
let chdir path = ignore (_system "change_folder" path 0)
let mkdir path permissions = ignore (_system "make_folder" path permissions)
let rmdir path = ignore (_system "remove_folder" path 0)

(* The command's output comes a piece at a time, each after a letter that names its stream, and then its status. *)
let command line =
  let rec relay () =
    let news = _system "command_news" 0 0 in
    let text = _sub news 1 (_length news - 1) in
    match _get news 0 with
    | 'o' -> print_string text; relay ()
    | 'e' -> prerr_string text; relay ()
    | _ -> int_of_string text
  in
  if _passes_command_output_by then _system "command" line 0
  else if !_run_command != () then !_run_command line
  else (ignore (_system "start_command" line 0); relay ())

let readdir path =
  match _system "list_folder" path 0 with
  | "" -> [||]
  | names -> Array.of_list (String.split_on_char '/' names)

exception Break

type signal_behavior = Signal_default | Signal_ignore | Signal_handle of (int -> unit)

let signal number behavior = Internal_waiting.set_signal number behavior
let set_signal number behavior = ignore (signal number behavior)
let catch_break is_on =
  set_signal (-6) (if is_on then Signal_handle (fun _ -> raise Break) else Signal_default)

let sigabrt = -1
let sigalrm = -2
let sigfpe = -3
let sighup = -4
let sigill = -5
let sigint = -6
let sigkill = -7
let sigpipe = -8
let sigquit = -9
let sigsegv = -10
let sigterm = -11
let sigusr1 = -12
let sigusr2 = -13
let sigchld = -14
let sigcont = -15
let sigstop = -16
let sigtstp = -17
let sigttin = -18
let sigttou = -19
let sigvtalrm = -20
let sigprof = -21
let sigbus = -22
let sigpoll = -23
let sigsys = -24
let sigtrap = -25
let sigurg = -26
let sigxcpu = -27
let sigxfsz = -28
let runtime_variant () = ""
let runtime_parameters () = ""
let _runtime_warnings = ref false
let enable_runtime_warnings on = _runtime_warnings := on
let runtime_warnings_enabled () = !_runtime_warnings

module Immediate64 = struct
  module Make (_ : sig type t end) (_ : sig type t end) = struct
    type 'a repr = Immediate | Non_immediate
    let repr = Immediate
  end
end

type extra_prefix = Plus | Tilde
type ocaml_release_info =
  { major : int; minor : int; patchlevel : int; extra : (extra_prefix * string) option }

let ocaml_release = { major = 4; minor = 13; patchlevel = 1; extra = None }
let development_version = false
let poll_actions () = ()
