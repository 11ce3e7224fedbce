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
let fstat file = _stats (_on_file "fstat" "channel_status" file 0)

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

let chown path user group = ignore (_on_path "chown" "change_owner" path (_numbers [ user; group ]))
let umask mask = _system "creation_mask" 0 mask
let mkfifo path permissions = ignore (_on_path "mkfifo" "make_pipe" path permissions)

let utimes path accessed modified =
  ignore (_on_path "utimes" "set_times" path
            (_numbers (List.map _microseconds [ accessed; modified ])))

let access path permissions =
  let bit = function R_OK -> 4 | W_OK -> 2 | X_OK -> 1 | F_OK -> 0 in
  ignore (_on_path "access" "access" path
            (List.fold_left (fun all each -> all lor bit each) 0 permissions))

let mkdir path permissions = ignore (_on_path "mkdir" "make_folder" path permissions)
let rmdir path = ignore (_on_path "rmdir" "remove_folder" path 0)
let chdir path = ignore (_on_path "chdir" "change_folder" path 0)
let getcwd = Sys.getcwd

type dir_handle = { folder' : string; mutable unread' : string list; mutable is_open' : bool }

let _check_open name handle = if not (handle.is_open' || _has_only_files) then _fail EBADF name ""

let rewinddir handle =
  _check_open "rewinddir" handle;
  let names = _on_path "opendir" "list_folder" handle.folder' 0 in
  handle.unread' <- "." :: ".." :: (if names = "" then [] else String.split_on_char '/' names)

let opendir folder' =
  let handle = { folder'; unread' = []; is_open' = true } in rewinddir handle; handle

let readdir handle =
  _check_open "readdir" handle;
  match handle.unread' with [] -> raise End_of_file | name :: rest -> handle.unread' <- rest; name

let closedir handle = _check_open "closedir" handle; handle.unread' <- []; handle.is_open' <- false
