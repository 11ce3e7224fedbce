(* The environment, users and groups. *)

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

let _lines path = String.split_on_char '\n' (In_channel.with_open_bin path In_channel.input_all)
let _rows path = List.map (String.split_on_char ':') (_lines path)
let _find_entry path column wanted =
  List.find (fun row -> List.nth_opt row column = Some wanted) (_rows path)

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

let getgroups () = Array.of_list (_parsed (_system "groups" 0 0))
let _change name what value = _failing name "" (fun () -> _system "privileges" what value)
let setuid user = ignore (_change "setuid" "user" (string_of_int user))
let setgid group = ignore (_change "setgid" "group" (string_of_int group))
let setgroups groups = ignore (_change "setgroups" "groups" (_numbers (Array.to_list groups)))
let nice change = _change "nice" "priority" (string_of_int change)
let chroot path =
  ignore (_failing "chroot" path (fun () -> _system "privileges" "root folder" path))

let initgroups user group =
  let joined = function
    | [ _; _; number; members ] when List.mem user (String.split_on_char ',' members) ->
      Some (int_of_string number)
    | _ -> None
  in
  ignore (_change "initgroups" "groups"
            (_numbers (group :: List.filter_map joined (_rows "/etc/group"))))

(* A new session would take the terminal from the debugger, so the program is only told that it leads one. *)
let setsid = getpid
