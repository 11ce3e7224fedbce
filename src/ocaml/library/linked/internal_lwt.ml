(* What Lwt has in C for files, sockets and processes. Most of its jobs are done as soon as they start. One that may
   wait for long gets a thread, as all of them do in Lwt. *)

module Waiting = Internal_waiting
module Buffers = Internal_buffers

type job = {
  work : unit -> 'result;
  may_wait : bool;
  mutable outcome : ('result, exn) result option;
  mutable notification : int;  (* What is sent when it ends, or -1. *)
}

let job work = { work; may_wait = false; outcome = None; notification = -1 }
let _slow_job may_wait work = { (job work) with may_wait = may_wait && not _has_only_files }

let start job _ =
  let work () =
    job.outcome <- Some (try Ok (job.work ()) with failure -> Error failure);
    if job.notification >= 0 then Internal_lwt_loop.notify job.notification
  in
  if job.may_wait then ignore (Thread.create work ());
  not job.may_wait

let check job id = job.notification <- id; job.outcome != None

let result job =
  match job.outcome with
  | None -> job.work ()
  | Some (Ok value) -> value
  | Some (Error failure) -> raise failure

let _is_now wish file =
  Waiting.await "" [ wish (Internal_descriptors.channel file) ] 0. = Waiting.Met [ 0 ]
let is_writable file = _has_only_files || _is_now Waiting.writing file
let is_readable file =
  if _has_only_files then (Unix.fstat file).st_kind = S_REG else _is_now Waiting.reading file
let _is_stream file = match (Unix.fstat file).st_kind with S_FIFO | S_SOCK -> true | _ -> false
let is_socket file = (Unix.fstat file).st_kind = S_SOCK

(* The standard channels are the debugger's too, so Lwt must leave them blocking. *)
let _is_blocking file = _has_only_files || file <= 2 || not (_is_stream file)
let guess_blocking_job file = job (fun () -> _is_blocking file)

let open_job path flags permissions =
  let is_pipe =
    (not _has_only_files) && try (Unix.stat path).st_kind = S_FIFO with Unix.Unix_error _ -> false
  in
  _slow_job is_pipe (fun () -> (Unix.openfile path flags permissions, not is_pipe))

let lockf_job file command length =
  _slow_job (command = Unix.F_LOCK || command = Unix.F_RLOCK)
    (fun () -> Unix.lockf file command length)

let close_job a = job (fun () -> Unix.close a)
let unlink_job a = job (fun () -> Unix.unlink a)
let rmdir_job a = job (fun () -> Unix.rmdir a)
let stat_job a = job (fun () -> Unix.stat a)
let lstat_job a = job (fun () -> Unix.lstat a)
let fstat_job a = job (fun () -> Unix.fstat a)
let mkdir_job a b = job (fun () -> Unix.mkdir a b)
let rename_job a b = job (fun () -> Unix.rename a b)
let access_job a b = job (fun () -> Unix.access a b)
let lseek_job a b c = job (fun () -> Unix.lseek a b c)
let truncate_job a b = job (fun () -> Unix.truncate a b)
let ftruncate_job a b = job (fun () -> Unix.ftruncate a b)
let fsync_job a = job (fun () -> Unix.fsync a)
let utimes_job a b c = job (fun () -> Unix.utimes a b c)
let isatty_job a = job (fun () -> Unix.isatty a)
let chmod_job a b = job (fun () -> Unix.chmod a b)
let fchmod_job a b = job (fun () -> Unix.fchmod a b)
let chown_job a b c = job (fun () -> Unix.chown a b c)
let fchown_job a b c = job (fun () -> Unix.fchown a b c)
let chdir_job a = job (fun () -> Unix.chdir a)
let getcwd_job a = job (fun () -> Unix.getcwd a)
let chroot_job a = job (fun () -> Unix.chroot a)
let opendir_job a = job (fun () -> Unix.opendir a)
let readdir_job a = job (fun () -> Unix.readdir a)
let rewinddir_job a = job (fun () -> Unix.rewinddir a)
let closedir_job a = job (fun () -> Unix.closedir a)
let mkfifo_job a b = job (fun () -> Unix.mkfifo a b)
let readlink_job a = job (fun () -> Unix.readlink a)
let getlogin_job a = job (fun () -> Unix.getlogin a)
let getpwnam_job a = job (fun () -> Unix.getpwnam a)
let getgrnam_job a = job (fun () -> Unix.getgrnam a)
let getpwuid_job a = job (fun () -> Unix.getpwuid a)
let getgrgid_job a = job (fun () -> Unix.getgrgid a)
let bind_job a b = job (fun () -> Unix.bind a b)
let gethostname_job a = job (fun () -> Unix.gethostname a)
let getprotobyname_job a = job (fun () -> Unix.getprotobyname a)
let getprotobynumber_job a = job (fun () -> Unix.getprotobynumber a)
let getservbyname_job a b = job (fun () -> Unix.getservbyname a b)
let getservbyport_job a b = job (fun () -> Unix.getservbyport a b)
let tcgetattr_job a = job (fun () -> Unix.tcgetattr a)
let tcsetattr_job a b c = job (fun () -> Unix.tcsetattr a b c)
let tcsendbreak_job a b = job (fun () -> Unix.tcsendbreak a b)
let tcdrain_job a = job (fun () -> Unix.tcdrain a)
let tcflush_job a b = job (fun () -> Unix.tcflush a b)
let tcflow_job a b = job (fun () -> Unix.tcflow a b)
let gethostbyname_job a = job (fun () -> Unix.gethostbyname a)
let gethostbyaddr_job a = job (fun () -> Unix.gethostbyaddr a)
let getaddrinfo_job a b c = job (fun () -> Unix.getaddrinfo a b c)
let getnameinfo_job a b = job (fun () -> Unix.getnameinfo a b)
let link_job a b = job (fun () -> Unix.link a b)
let symlink_job a b = job (fun () -> Unix.symlink a b)
let stat_64_job a = job (fun () -> Unix.LargeFile.stat a)
let lstat_64_job a = job (fun () -> Unix.LargeFile.lstat a)
let fstat_64_job a = job (fun () -> Unix.LargeFile.fstat a)
let lseek_64_job a b c = job (fun () -> Unix.LargeFile.lseek a b c)
let truncate_64_job a b = job (fun () -> Unix.LargeFile.truncate a b)
let ftruncate_64_job a b = job (fun () -> Unix.LargeFile.ftruncate a b)

let is_valid_folder handle = handle.Unix.is_open'

let readdir_n_job handle most =
  let rec names left =
    match if left = 0 then raise End_of_file else Unix.readdir handle with
    | name -> name :: names (left - 1)
    | exception End_of_file -> []
  in
  job (fun () -> Array.of_list (names most))

(* Reading and writing. A buffer is a [bytes] or a big array. *)

let _take text buffer start = Buffers.store text buffer start; _length text
let _piece buffer start size =
  Buffers.slice buffer start (if _has_only_files then size else min size Unix._longest_piece)
let read file buffer start size = _take (Unix._read_text "read" file size) buffer start
let write file buffer start size = Unix._write_text "write" file (_piece buffer start size)
let read_job file buffer start size = job (fun () -> read file buffer start size)
let write_job file buffer start size = job (fun () -> write file buffer start size)

let _at file offset work =
  let position = Unix.lseek file 0 SEEK_CUR in
  ignore (Unix.lseek file offset SEEK_SET);
  Fun.protect work ~finally:(fun () -> ignore (Unix.lseek file position SEEK_SET))

let pread file buffer offset start size = _at file offset (fun () -> read file buffer start size)
let pwrite file buffer offset start size = _at file offset (fun () -> write file buffer start size)
let pread_job file buffer offset start size = job (fun () -> pread file buffer offset start size)
let pwrite_job file buffer offset start size = job (fun () -> pwrite file buffer offset start size)

(* The first [count] of Lwt's vectors. Each has a buffer in a constructor, a start and a size. *)
let _vectors vectors count =
  let parts vector = (_part (_part vector 0) 0, _part vector 1, _part vector 2) in
  List.map parts (List.filteri (fun index _ -> index < count) vectors)

let _gathered vectors count =
  let text (buffer, start, size) = Buffers.slice buffer start size in
  String.concat "" (List.map text (_vectors vectors count))

let readv file vectors count =
  let vectors = _vectors vectors count in
  let text =
    Unix._read_text "readv" file (List.fold_left (fun sum (_, _, size) -> sum + size) 0 vectors)
  in
  let scatter from (buffer, start, size) =
    from + _take (_sub text from (min size (_length text - from))) buffer start
  in
  List.fold_left scatter 0 vectors

let writev file vectors count = Unix._write_text "writev" file (_gathered vectors count)
let readv_job file all count = job (fun () -> readv file (_part all 0) count)
let writev_job file all count = job (fun () -> writev file (_part all 0) count)

(* Sockets. Messages that carry descriptors are left to Lwt's own C code. *)

let recvfrom socket buffer start size flags =
  let data, sender = Unix._receive "recvfrom" socket size flags in
  (_take data buffer start, sender)

let recv socket buffer start size flags =
  _take (fst (Unix._receive "recv" socket size flags)) buffer start
let send socket buffer start size flags =
  Unix._send "send" socket (_piece buffer start size) flags ""
let sendto socket buffer start size flags address =
  Unix._send "send" socket (_piece buffer start size) flags (Unix._written "" address)

let socketpair _ domain kind protocol = Unix.socketpair domain kind protocol

let accept4 _ is_non_blocking socket =
  let connection, client = Unix.accept socket in
  if is_non_blocking then Unix.set_nonblock connection;
  (connection, client)

(* Processes. *)

type resource_usage = { ru_utime : float; ru_stime : float }

let wait4 flags id =
  let before = Unix.times () in
  let ended, status = Unix.waitpid flags id in
  let after = Unix.times () in
  (ended, status,
   { ru_utime = after.tms_cutime -. before.tms_cutime;
     ru_stime = after.tms_cstime -. before.tms_cstime })

(* Facts of the system, as Linux on a little-endian machine has them. *)

let page_size () = 4096
let most_connections () = 4096
let most_vectors () = Some 1024
let byte_order () = Obj.magic 0
let _pool_size = ref 1000
let pool_size () = !_pool_size
let set_pool_size size = _pool_size := size
let no_threads () = 0

(* A mapped file is always in memory here. *)
let advise _ _ _ _ = ()
let mincore _ _ _ pages = Array.fill pages 0 (Array.length pages) true
let wait_mincore_job _ _ = job ignore
