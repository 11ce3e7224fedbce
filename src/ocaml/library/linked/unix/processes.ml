(* Processes. *)

type process_status = Waiting.process_status = WEXITED of int | WSIGNALED of int | WSTOPPED of int
type wait_flag = Waiting.wait_flag = WNOHANG | WUNTRACED

let _start program arguments environment streams =
  _failing "create_process" program (fun () ->
      Waiting.start_process program arguments environment (List.map Descriptors.channel streams))

let create_process program arguments input output errors =
  _start program arguments None [ input; output; errors ]
let create_process_env program arguments environment input output errors =
  _start program arguments (Some environment) [ input; output; errors ]
let waitpid flags id = _failing "waitpid" "" (fun () -> Waiting.wait_for_process flags id)
let wait () = _failing "wait" "" (fun () -> Waiting.wait_for_process [] (-1))
let _outlast id = _failing "waitpid" "" (fun () -> Waiting.outlast_process id)

let kill id signal =
  let signal = Signals.to_system signal in
  if _has_only_files || (id <> 0 && id <> getpid ()) then
    ignore (_failing "kill" "" (fun () -> _system "signal" id signal))
  else if signal < 0 || signal > Signals.highest then _fail EINVAL "kill" ""
  else if signal > 0 then Waiting.signal_self signal

let _shell = "/bin/sh"
let _in_shell command = [| _shell; "-c"; command |]
let system command =
  _outlast (create_process _shell (_in_shell command) stdin stdout stderr)

(* The process at the far end of each channel that an [open_process] has given. *)
let _children = ref []

(* Connects a pipe to each of the streams for which [piped] holds, and gives this program's ends. *)
let _open_process program arguments environment piped =
  let ends stream is_piped =
    if not is_piped then (stream, None)
    else let reader, writer = pipe () in
      if stream = stdin then (reader, Some writer) else (writer, Some reader)
  in
  let all = List.map2 ends [ stdin; stdout; stderr ] piped in
  let id = _start program arguments environment (List.map fst all) in
  List.iter (fun (theirs, ours) -> if ours != None then close theirs) all;
  let ours = List.map in_channel_of_descr (List.filter_map snd all) in
  _children := List.map (fun channel -> (channel, id)) ours @ !_children;
  ours

let open_process_args_in program arguments =
  List.hd (_open_process program arguments None [ false; true; false ])
let open_process_args_out program arguments =
  List.hd (_open_process program arguments None [ true; false; false ])
let open_process_args program arguments =
  let [ input; output ] = _open_process program arguments None [ true; true; false ] in
  (output, input)

let open_process_args_full program arguments environment =
  let [ input; output; errors ] =
    _open_process program arguments (Some environment) [ true; true; true ]
  in
  (output, input, errors)

let open_process_in command = open_process_args_in _shell (_in_shell command)
let open_process_out command = open_process_args_out _shell (_in_shell command)
let open_process command = open_process_args _shell (_in_shell command)
let open_process_full command environment =
  open_process_args_full _shell (_in_shell command) environment
let process_in_pid channel =
  try List.assoc channel !_children with Not_found -> raise (Unix_error (EBADF, "process_pid", ""))
let process_out_pid = process_in_pid
let process_pid (output, _) = process_in_pid output
let process_full_pid (output, _, _) = process_in_pid output

let _close_process channels =
  let id = process_in_pid (List.hd channels) in
  List.iter close_out_noerr channels;
  _children := List.filter (fun (_, each) -> each <> id) !_children;
  _outlast id

let close_process_in channel = _close_process [ channel ]
let close_process_out = close_process_in
let close_process (output, input) = _close_process [ output; input ]
let close_process_full (output, input, errors) = _close_process [ output; input; errors ]

(* While a child is being prepared, this takes its id and goes back to where the parent forked. *)
let _resume_parent = ref ignore

(* A fork for code whose child does nothing but set its three streams and its folder, and then run another program or
   end. That child needs no memory of its own, so it runs here, and the fork then returns a second time. *)
let _fork_to_execute () =
  ignore (Internal_fibers.current Internal_fibers.main);
  let place = Internal_fibers.here () and base = Internal_fibers.base () in
  let folder = getcwd () and files = Descriptors.all () in
  _child_streams := [| 0; 1; 2 |];
  (_resume_parent :=
     fun id ->
       _child_streams := ();
       List.iter (fun file -> if not (List.mem file files) then close file) (Descriptors.all ());
       if getcwd () <> folder then chdir folder;
       Internal_fibers.switch place base;
       id);
  0

(* No other program can take the debugged one's place, so it runs as a child, whose end is then the program's. *)
let _execute name program arguments environment =
  let streams = if !_child_streams == () then [ 0; 1; 2 ] else Array.to_list !_child_streams in
  let id =
    _failing name program (fun () -> Waiting.start_process program arguments environment streams)
  in
  if !_child_streams != () then !_resume_parent id
  else match _outlast id with
    | WEXITED code -> _exit code
    | WSIGNALED signal | WSTOPPED signal -> Signals.die (Signals.to_system signal)

(* An old recording got past this only if it looked for the program and did not find it. *)
let _execute_found name is_searched program arguments environment =
  let has_folder = String.contains program '/' in
  if _has_only_files then begin
    let folders () = String.split_on_char ':' (Option.value (Sys.getenv_opt "PATH") ~default:"") in
    let in_folder folder = folder ^ "/" ^ program in
    let places = if is_searched then List.map in_folder (folders ()) else [] in
    if List.exists Sys.file_exists (if has_folder || not is_searched then [ program ] else places)
    then _lacking ("`Unix." ^ name ^ "`")
    else _fail ENOENT name program
  end
  else
    try _execute name
          (if has_folder || is_searched then program else "./" ^ program) arguments environment
    with Unix_error (error, _, _) -> _fail error name program

let execv program arguments = _execute_found "execv" false program arguments None
let execvp program arguments = _execute_found "execvp" true program arguments None
let execve program arguments variables =
  _execute_found "execve" false program arguments (Some variables)
let execvpe program arguments variables =
  _execute_found "execvpe" true program arguments (Some variables)

let _exit code =
  if !_child_streams == () then (List.iter _write_back !_mappings; _exit code)
  else _execute "fork" _shell (_in_shell ("exit " ^ string_of_int code)) None

;;#missing "fork";;
