(* Files, folders, time, the environment and processes. A file descriptor is a channel that is flushed at each write. *)

include Internal_errors
include Internal_calendar
include Internal_processes

exception Unix_error of error * string * string

external _numbers_errors : bool = "legacy_numbers_unix_errors"

let () =
  let quoted text = "\"" ^ _escape text '"' ^ "\"" in
  let name = function
    | EUNKNOWNERR code -> "EUNKNOWNERR " ^ string_of_int code
    | error -> Printexc._name error
  in
  Printexc.register_printer (function
      | Unix_error (error, call, argument) when not _numbers_errors ->
        Some ("Unix.Unix_error(Unix." ^ name error ^ ", " ^ quoted call ^ ", " ^ quoted argument
              ^ ")")
      | _ -> None)

let _failing name argument work =
  try work () with Sys_error _ -> raise (Unix_error (Internal_errors._last (), name, argument))

let _on_path name call path other = _failing name path (fun () -> _system call path other)
let _on_channel name call (Channel number) other =
  _failing name "" (fun () -> _system call number other)

let handle_unix_error f x =
  try f x
  with Unix_error (error, name, argument) ->
    let subject = if argument = "" then "" else " on \"" ^ argument ^ "\"" in
    prerr_endline
      (Sys.argv.(0) ^ ": \"" ^ name ^ "\" failed" ^ subject ^ ": " ^ error_message error);
    exit 2

(* Time. *)

type process_times =
  { tms_utime : float; tms_stime : float; tms_cutime : float; tms_cstime : float }
type interval_timer = ITIMER_REAL | ITIMER_VIRTUAL | ITIMER_PROF
type interval_timer_status = { it_interval : float; it_value : float }

let gettimeofday () = float_of_int (_system "wall_time" 0 0) /. 1e6
let time () = floor (gettimeofday ())
external _has_no_child_times : bool = "legacy_has_no_child_times"

let times () =
  if _has_no_child_times then
    { tms_utime = Sys.time (); tms_stime = 0.; tms_cutime = 0.; tms_cstime = 0. }
  else
    let seconds text = float_of_string text /. 1e6 in
    let [ tms_utime; tms_stime; tms_cutime; tms_cstime ] =
      List.map seconds (String.split_on_char ' ' (_system "process_times" 0 0))
    in
    { tms_utime; tms_stime; tms_cutime; tms_cstime }

let sleepf seconds = !_sleep seconds
let _exit code = _exit code
let sleep seconds = sleepf (float_of_int seconds)
let alarm seconds =
  if seconds > 0 then _warn "Unix.alarm never rings, since a recorded program gets no signals"; 0

(* The environment. *)

type passwd_entry =
  { pw_name : string; pw_passwd : string; pw_uid : int; pw_gid : int; pw_gecos : string;
    pw_dir : string; pw_shell : string }
type group_entry = { gr_name : string; gr_passwd : string; gr_gid : int; gr_mem : string array }

let getenv = Sys.getenv
let unsafe_getenv = getenv
let putenv name value = ignore (_system "set_variable" name value)
let environment () =
  match _system "environment" 0 0 with
  | "" -> [||]
  | all -> Array.of_list (String.split_on_char '\000' all)
let unsafe_environment = environment
let _identity_part index = List.nth (String.split_on_char ' ' (_system "identity" 0 0)) index
let getpid () = int_of_string (_identity_part 0)
let getppid () = int_of_string (_identity_part 1)
let getuid () = int_of_string (_identity_part 2)
let geteuid () = int_of_string (_identity_part 3)
let getgid () = int_of_string (_identity_part 4)
let getegid () = int_of_string (_identity_part 5)
let gethostname () = _identity_part 6

let _find_entry path column wanted =
  let rows =
    List.map (String.split_on_char ':')
      (String.split_on_char '\n' (In_channel.with_open_bin path In_channel.input_all))
  in
  List.find (fun row -> List.nth_opt row column = Some wanted) rows

let _user column wanted =
  match _find_entry "/etc/passwd" column wanted with
  | [ pw_name; pw_passwd; user; group; pw_gecos; pw_dir; pw_shell ] ->
    { pw_name; pw_passwd; pw_uid = int_of_string user; pw_gid = int_of_string group; pw_gecos;
      pw_dir; pw_shell }
  | _ -> raise Not_found

let _group column wanted =
  match _find_entry "/etc/group" column wanted with
  | [ gr_name; gr_passwd; group; members ] ->
    { gr_name;
      gr_passwd;
      gr_gid = int_of_string group;
      gr_mem = Array.of_list (List.filter (( <> ) "") (String.split_on_char ',' members)) }
  | _ -> raise Not_found

let getpwnam name = _user 0 name
let getpwuid user = _user 2 (string_of_int user)
let getgrnam name = _group 0 name
let getgrgid group = _group 2 (string_of_int group)
let getlogin () = (getpwuid (getuid ())).pw_name

(* Open files. *)

type file_descr = channel

type open_flag =
  | O_RDONLY | O_WRONLY | O_RDWR | O_NONBLOCK | O_APPEND | O_CREAT | O_TRUNC | O_EXCL | O_NOCTTY
  | O_DSYNC | O_SYNC | O_RSYNC
  | O_SHARE_DELETE | O_CLOEXEC | O_KEEPEXEC

type seek_command = SEEK_SET | SEEK_CUR | SEEK_END
type lock_command = F_ULOCK | F_LOCK | F_TLOCK | F_TEST | F_RLOCK | F_TRLOCK

let stdin = stdin
let stdout = stdout
let stderr = stderr

let openfile path flags permissions =
  let bits = function
    | O_WRONLY -> _open_write
    | O_RDWR -> _open_write lor _open_read_too
    | O_APPEND -> _open_append
    | O_CREAT -> _open_create
    | O_TRUNC -> _open_truncate
    | O_EXCL -> _open_exclusive
    | _ -> 0
  in
  Channel (_on_path "open" "open" path
             (List.fold_left (fun all flag -> all lor bits flag) (permissions * _open_permission)
                flags))

let close file = _failing "close" "" (fun () -> close_out file)
let fsync file = _failing "fsync" "" (fun () -> flush file)
let _check name text start size =
  if not (_in_range start size (_length text)) then invalid_arg ("Unix." ^ name)

let read file bytes start size =
  _check "read" bytes start size;
  let text = if size = 0 then "" else _on_channel "read" "read_unbuffered" file (min size 65536) in
  _store text bytes start;
  _length text

let write_substring file text start size =
  _check "write" text start size;
  _failing "write" "" (fun () -> output_string file (_sub text start size); flush file; size)

let write file bytes start size =
  _check "write" bytes start size; write_substring file (_bytes_sub bytes start size) 0 size
let single_write = write
let clear_nonblock _ = ()
let set_nonblock _ = _warn "Unix.set_nonblock changes nothing: reads and writes still wait"
let single_write_substring = write_substring
let in_channel_of_descr = _identity
let out_channel_of_descr = _identity
let descr_of_in_channel = _identity
let descr_of_out_channel = _identity

let lseek file offset command =
  _failing "lseek" "" (fun () ->
      let base =
        match command with
        | SEEK_SET -> 0
        | SEEK_CUR -> pos_in file
        | SEEK_END -> in_channel_length file
      in
      seek_in file (base + offset);
      base + offset)

let ftruncate file size = ignore (_on_channel "ftruncate" "truncate" file size)
let truncate path size = let file = openfile path [ O_WRONLY ] 0 in ftruncate file size; close file

let isatty = _is_terminal
let set_close_on_exec _ = ()
let clear_close_on_exec _ = ()
let lockf _ _ _ = _warn "Unix.lockf takes no lock"
let pipe ?cloexec:_ () =
  let reader = _on_channel "pipe" "pipe" stdin 0 in (Channel reader, Channel (reader + 1))

let dup ?cloexec:_ file = Channel (_on_channel "dup" "duplicate" file (-1))
let dup2 ?cloexec:_ source (Channel number) = ignore (_on_channel "dup2" "duplicate" source number)

(* Files by their names. *)

type file_kind = S_REG | S_DIR | S_CHR | S_BLK | S_LNK | S_FIFO | S_SOCK
type access_permission = R_OK | W_OK | X_OK | F_OK

type stats = {
  st_dev : int;
  st_ino : int;
  st_kind : file_kind;
  st_perm : int;
  st_nlink : int;
  st_uid : int;
  st_gid : int;
  st_rdev : int;
  st_size : int;
  st_atime : float;
  st_mtime : float;
  st_ctime : float;
}

let _stats answer =
  let [ st_dev; st_ino; mode; st_nlink; st_uid; st_gid; st_rdev; st_size; accessed; modified;
        changed ] =
    List.map int_of_string (String.split_on_char ' ' answer)
  in
  let st_kind =
    match mode lsr 12 with
    | 1 -> S_FIFO
    | 2 -> S_CHR
    | 4 -> S_DIR
    | 6 -> S_BLK
    | 10 -> S_LNK
    | 12 -> S_SOCK
    | _ -> S_REG
  in
  let seconds time = float_of_int time /. 1e6 in
  { st_dev; st_ino; st_kind; st_perm = mode land 0o7777; st_nlink; st_uid; st_gid; st_rdev; st_size;
    st_atime = seconds accessed;
    st_mtime = seconds modified; st_ctime = seconds changed }

let stat path = _stats (_on_path "stat" "status" path 0)
let lstat path = _stats (_on_path "lstat" "link_status" path 0)
let fstat file = _stats (_on_channel "fstat" "channel_status" file 0)

module LargeFile = struct
  let _widened stats = { stats with st_size = _convert 0L stats.st_size }
  let stat path = _widened (stat path)
  let lstat path = _widened (lstat path)
  let fstat file = _widened (fstat file)
  let lseek file offset command = _convert 0L (lseek file (_convert 0 offset) command)
  let truncate path size = truncate path (_convert 0 size)
  let ftruncate file size = ftruncate file (_convert 0 size)
end

let unlink path = ignore (_on_path "unlink" "remove" path 0)
let rename source target = ignore (_on_path "rename" "rename" source target)
let link ?follow:_ source target =
  ignore (_failing "link" target (fun () -> _system "link" source target))
let symlink ?to_dir:_ source target =
  ignore (_failing "symlink" target (fun () -> _system "symbolic_link" source target))
let has_symlink () = true
let readlink path = _on_path "readlink" "read_link" path 0
let realpath path = _on_path "realpath" "real_path" path 0
let chmod path permissions = ignore (_on_path "chmod" "change_mode" path permissions)

let access path permissions =
  let bit = function R_OK -> 4 | W_OK -> 2 | X_OK -> 1 | F_OK -> 0 in
  ignore (_on_path "access" "access" path
            (List.fold_left (fun all each -> all lor bit each) 0 permissions))

let mkdir path permissions = ignore (_on_path "mkdir" "make_folder" path permissions)
let rmdir path = ignore (_on_path "rmdir" "remove_folder" path 0)
let chdir path = ignore (_on_path "chdir" "change_folder" path 0)
let getcwd = Sys.getcwd

type dir_handle = { folder' : string; mutable unread' : string list }

let rewinddir handle =
  handle.unread' <-
    "." :: ".."
    :: Array.to_list (_failing "opendir" handle.folder' (fun () -> Sys.readdir handle.folder'))
let opendir folder' = let handle = { folder'; unread' = [] } in rewinddir handle; handle
let readdir handle =
  match handle.unread' with [] -> raise End_of_file | name :: rest -> handle.unread' <- rest; name
let closedir handle = handle.unread' <- []

(* Processes. *)

let _start program arguments environment streams =
  _failing "create_process" program
    (fun () -> Internal_processes._spawn program arguments environment streams)

let create_process program arguments input output errors =
  _start program arguments None [ input; output; errors ]
let create_process_env program arguments environment input output errors =
  _start program arguments (Some environment) [ input; output; errors ]
let waitpid flags id = _failing "waitpid" "" (fun () -> Internal_processes._wait flags id)
let wait () = waitpid [] (-1)
let kill id signal =
  ignore (_on_channel "kill" "signal" (Channel id) (Internal_processes._to_system signal))
let _shell = "/bin/sh"
let _in_shell command = [| _shell; "-c"; command |]
let system command =
  snd (waitpid [] (create_process _shell (_in_shell command) stdin stdout stderr))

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
  let ours = List.filter_map snd all in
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
  snd (waitpid [] id)

let close_process_in channel = _close_process [ channel ]
let close_process_out = close_process_in
let close_process (output, input) = _close_process [ output; input ]
let close_process_full (output, input, errors) = _close_process [ output; input; errors ]

(* No other program can take the debugged one's place. Trying one that is not there fails as it would anywhere. *)
let _execute name program candidates =
  if List.exists Sys.file_exists candidates then _lacking ("`Unix." ^ name ^ "`")
  else raise (Unix_error (ENOENT, name, program))

let _along_path program =
  let folders = String.split_on_char ':' (Option.value (Sys.getenv_opt "PATH") ~default:"") in
  if String.contains program '/' then [ program ]
  else List.map (fun folder -> folder ^ "/" ^ program) folders

let execv program _ = _execute "execv" program [ program ]
let execve program _ _ = _execute "execve" program [ program ]
let execvp program _ = _execute "execvp" program (_along_path program)
let execvpe program _ _ = _execute "execvpe" program (_along_path program)

let select reads writes errors seconds =
  if reads = [] && writes = [] && errors = [] && seconds >= 0. then (sleepf seconds; ([], [], []))
  else _lacking "`Unix.select` on files"

(* The types of what is missing, so that programs which mention them still open. *)

type sigprocmask_command = SIG_SETMASK | SIG_BLOCK | SIG_UNBLOCK
type socket_domain = PF_UNIX | PF_INET | PF_INET6
type socket_type = SOCK_STREAM | SOCK_DGRAM | SOCK_RAW | SOCK_SEQPACKET
type sockaddr = ADDR_UNIX of string | ADDR_INET of string * int
type shutdown_command = SHUTDOWN_RECEIVE | SHUTDOWN_SEND | SHUTDOWN_ALL
type msg_flag = MSG_OOB | MSG_DONTROUTE | MSG_PEEK

type socket_bool_option =
  | SO_DEBUG | SO_BROADCAST | SO_REUSEADDR | SO_KEEPALIVE | SO_DONTROUTE | SO_OOBINLINE
  | SO_ACCEPTCONN | TCP_NODELAY | IPV6_ONLY | SO_REUSEPORT

type socket_int_option = SO_SNDBUF | SO_RCVBUF | SO_ERROR | SO_TYPE | SO_RCVLOWAT | SO_SNDLOWAT
type socket_optint_option = SO_LINGER
type socket_float_option = SO_RCVTIMEO | SO_SNDTIMEO
type host_entry =
  { h_name : string;
    h_aliases : string array;
    h_addrtype : socket_domain;
    h_addr_list : string array }
type protocol_entry = { p_name : string; p_aliases : string array; p_proto : int }
type service_entry = { s_name : string; s_aliases : string array; s_port : int; s_proto : string }
type addr_info =
  { ai_family : socket_domain;
    ai_socktype : socket_type;
    ai_protocol : int;
    ai_addr : sockaddr;
    ai_canonname : string }
type getaddrinfo_option =
    AI_FAMILY of socket_domain | AI_SOCKTYPE of socket_type | AI_PROTOCOL of int | AI_NUMERICHOST
  | AI_CANONNAME | AI_PASSIVE
type name_info = { ni_hostname : string; ni_service : string }
type getnameinfo_option = NI_NOFQDN | NI_NUMERICHOST | NI_NAMEREQD | NI_NUMERICSERV | NI_DGRAM
type setattr_when = TCSANOW | TCSADRAIN | TCSAFLUSH
type flush_queue = TCIFLUSH | TCOFLUSH | TCIOFLUSH
type flow_action = TCOOFF | TCOON | TCIOFF | TCION

type terminal_io = {
  mutable c_ignbrk : bool;
  mutable c_brkint : bool; mutable c_ignpar : bool; mutable c_parmrk : bool; mutable c_inpck : bool;
  mutable c_istrip : bool;
  mutable c_inlcr : bool; mutable c_igncr : bool; mutable c_icrnl : bool; mutable c_ixon : bool;
  mutable c_ixoff : bool;
  mutable c_opost : bool; mutable c_obaud : int; mutable c_ibaud : int; mutable c_csize : int;
  mutable c_cstopb : int;
  mutable c_cread : bool; mutable c_parenb : bool; mutable c_parodd : bool; mutable c_hupcl : bool;
  mutable c_clocal : bool;
  mutable c_isig : bool; mutable c_icanon : bool; mutable c_noflsh : bool; mutable c_echo : bool;
  mutable c_echoe : bool;
  mutable c_echok : bool; mutable c_echonl : bool; mutable c_vintr : char; mutable c_vquit : char;
  mutable c_verase : char;
  mutable c_vkill : char; mutable c_veof : char; mutable c_veol : char; mutable c_vmin : int;
  mutable c_vtime : int; mutable c_vstart : char; mutable c_vstop : char;
}

let inet_addr_any = "0.0.0.0"
let inet_addr_loopback = "127.0.0.1"
let inet6_addr_any = "::"
let inet6_addr_loopback = "::1"

;;#missing
  "fork nice map_file fchmod chown fchown umask chroot mkfifo sigprocmask sigpending sigsuspend
   pause utimes getitimer setitimer setuid setgid getgroups setgroups initgroups setsid
   inet_addr_of_string string_of_inet_addr is_inet6_addr socket domain_of_sockaddr socketpair
   accept bind connect listen shutdown getsockname getpeername recv recvfrom send
   send_substring sendto sendto_substring getsockopt setsockopt getsockopt_int setsockopt_int
   getsockopt_optint setsockopt_optint getsockopt_float setsockopt_float getsockopt_error
   open_connection shutdown_connection establish_server gethostbyname gethostbyaddr
   getprotobyname getprotobynumber getservbyname getservbyport getaddrinfo getnameinfo
   tcgetattr tcsetattr tcsendbreak tcdrain tcflush tcflow"
