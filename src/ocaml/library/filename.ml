(* Paths, in the Unix way. *)

let current_dir_name = "."
let parent_dir_name = ".."
let dir_sep = "/"
let null = "/dev/null"
let concat folder name =
  if folder = "" || String.ends_with ~suffix:"/" folder then folder ^ name else folder ^ "/" ^ name
let is_relative path = not (String.starts_with ~prefix:"/" path)
let is_implicit path =
  is_relative path
  && not (String.starts_with ~prefix:"./" path || String.starts_with ~prefix:"../" path)
let check_suffix path suffix = String.ends_with ~suffix path
let _without count path = _sub path 0 (_length path - count)
let chop_suffix path suffix =
  if _length suffix > _length path then invalid_arg "Filename.chop_suffix"
  else _without (_length suffix) path
let chop_suffix_opt ~suffix path =
  if check_suffix path suffix then Some (chop_suffix path suffix) else None

(* The length of [path] without the run of slashes, or of other characters, that ends at [stop]. *)
let rec _back_over slashes path stop =
  if stop > 0 && _get path (stop - 1) = '/' = slashes then _back_over slashes path (stop - 1)
  else stop

let basename path =
  let stop = _back_over true path (_length path) in
  let start = _back_over false path stop in
  if path = "" then "." else if stop = 0 then "/" else _sub path start (stop - start)

let dirname path =
  let start = _back_over false path (_back_over true path (_length path)) in
  match _back_over true path start with
  | 0 -> if is_relative path then "." else "/"
  | stop -> _sub path 0 stop

let extension path =
  let start = _back_over false path (_length path) in
  let rec first_other i =
    if i < _length path && _get path i = '.' then first_other (i + 1) else i
  in
  match String.rindex_opt path '.' with
  | Some dot when dot > first_other start -> _sub path dot (_length path - dot)
  | _ -> ""

let remove_extension path = _without (_length (extension path)) path
let chop_extension path =
  if extension path = "" then invalid_arg "Filename.chop_extension" else remove_extension path
let quote text = "'" ^ String.concat "'\\''" (String.split_on_char '\'' text) ^ "'"

let quote_command command ?stdin ?stdout ?stderr arguments =
  let redirect sign = function Some path -> sign ^ quote path | None -> "" in
  String.concat " " (List.map quote (command :: arguments))
  ^ redirect " <" stdin ^ redirect " >" stdout ^ if stderr <> None && stderr = stdout then " 2>&1"
  else redirect " 2>" stderr

let _temp_dir = ref None
let set_temp_dir_name folder = _temp_dir := Some folder
let get_temp_dir_name () =
  match (!_temp_dir, Sys.getenv_opt "TMPDIR") with
  | Some folder, _ | _, Some folder -> folder
  | _ -> "/tmp"

let open_temp_file ?mode:_ ?(perms = 0o600) ?(temp_dir = get_temp_dir_name ()) prefix suffix =
  let path =
    concat temp_dir (prefix ^ _format_number "x" 6 (_system "entropy" 0 0 land 0xffffff) ^ suffix)
  in
  (path, open_out_gen [ Open_wronly; Open_creat; Open_excl ] perms path)

let temp_file ?temp_dir prefix suffix =
  let path, channel = open_temp_file ?temp_dir prefix suffix in close_out channel; path

let temp_dir ?(temp_dir = get_temp_dir_name ()) ?(perms = 0o700) prefix suffix =
  let path =
    concat temp_dir (prefix ^ _format_number "x" 6 (_system "entropy" 0 0 land 0xffffff) ^ suffix)
  in
  Sys.mkdir path perms;
  path
