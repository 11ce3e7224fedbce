(* Open files. *)

type file_descr = int

type open_flag =
  | O_RDONLY | O_WRONLY | O_RDWR | O_NONBLOCK | O_APPEND | O_CREAT | O_TRUNC | O_EXCL | O_NOCTTY
  | O_DSYNC | O_SYNC | O_RSYNC
  | O_SHARE_DELETE | O_CLOEXEC | O_KEEPEXEC

type seek_command = SEEK_SET | SEEK_CUR | SEEK_END
type lock_command = F_ULOCK | F_LOCK | F_TLOCK | F_TEST | F_RLOCK | F_TRLOCK

let stdin = 0
let stdout = 1
let stderr = 2
let _adopt channel = Waiting.install (); Descriptors.add channel
let _modes name file = _failing name "" (fun () -> (Descriptors.entry file).Descriptors.modes')
let _channel name file = Channel (_failing name "" (fun () -> Descriptors.channel file))

let _set_blocking name file is_blocking =
  Waiting.install ();
  Waiting.has_modes := true;
  ignore (_on_file name "set_blocking" file (if is_blocking then 1 else 0));
  (_modes name file).Descriptors.is_blocking' <- is_blocking

let clear_nonblock file = if not _has_only_files then _set_blocking "clear_nonblock" file true

let set_nonblock file =
  if _has_only_files then _warn "Unix.set_nonblock changes nothing: reads and writes still wait"
  else _set_blocking "set_nonblock" file false

let openfile path flags permissions =
  let is_blocking = _has_only_files || not (List.mem O_NONBLOCK flags) in
  let bits = function
    | O_WRONLY -> _open_write
    | O_RDWR -> _open_write lor _open_read_too
    | O_APPEND -> _open_append
    | O_CREAT -> _open_create
    | O_TRUNC -> _open_truncate
    | O_EXCL -> _open_exclusive
    | O_NONBLOCK when not is_blocking -> _open_non_blocking
    | _ -> 0
  in
  let all =
    List.fold_left (fun all flag -> all lor bits flag) (permissions * _open_permission) flags
  in
  let file = _adopt (_failing "open" path (fun () -> _waiting "open" path all)) in
  if not is_blocking then set_nonblock file;
  file

(* While a child is being prepared, the channels that are to be its three streams. It is [()] otherwise. *)
let _child_streams = ref ()

let close file =
  let channel = _channel "close" file in
  if !_child_streams == () then
    (Descriptors.remove file; _failing "close" "" (fun () -> close_out channel))
  else if file <= 2 then
    (* A file that is open the wrong way round fails as a closed one does. *)
    let mode = if file = 0 then O_WRONLY else O_RDONLY in
    !_child_streams.(file) <- Descriptors.channel (openfile "/dev/null" [ mode ] 0)

let fsync file =
  if _has_only_files then _failing "fsync" "" (fun () -> flush (Channel file))
  else ignore (_on_file "fsync" "sync" file 0)

let _check name text start size =
  if not (_in_range start size (_length text)) then invalid_arg ("Unix." ^ name)

(* The system is asked for at most this much at a time. *)
let _longest_piece = 65536

let _read_text name file size =
  if size = 0 then (ignore (_channel name file); "")
  else _waiting_on name "read_unbuffered" file (min size _longest_piece)

let read file bytes start size =
  _check "read" bytes start size;
  let text = _read_text "read" file size in
  _store text bytes start;
  _length text

(* Writes as much as the file takes at once. The debugger's own streams take all. *)
let _write_text name file text =
  let (Channel number as channel) = _channel name file in
  if number > 2 && not _has_only_files then _waiting_on name "write_some" file text
  else _failing name "" (fun () -> output_string channel text; flush channel; _length text)

let _piece text start size =
  if _kind text = 3 then _sub text start size else _bytes_sub text start size

(* [piece] gives a part of the data, from a place and of a size. *)
let _write_all name file piece size =
  let rec from written =
    let left = size - written in
    match _write_text name file
            (piece written (if _has_only_files then left else min left _longest_piece)) with
    | count -> if count < left then from (written + count) else size
    | exception Unix_error (EAGAIN, _, _) when written > 0 -> written
  in
  if size = 0 && not _has_only_files then 0 else from 0

let write file bytes start size =
  _check "write" bytes start size;
  _write_all "write" file (fun from count -> _piece bytes (start + from) count) size

let single_write file bytes start size =
  _check "single_write" bytes start size;
  if _has_only_files then write file bytes start size
  else _write_text "single_write" file (_piece bytes start (min size _longest_piece))

let write_substring = write
let single_write_substring = single_write

let _check_array name array start size =
  if not (_in_range start size (Internal_buffers.size array)) then invalid_arg ("Unix." ^ name)

let read_bigarray file array start size =
  _check_array "read_bigarray" array start size;
  let text = _read_text "read_bigarray" file size in
  Internal_buffers.store text array start;
  _length text

let write_bigarray file array start size =
  _check_array "write_bigarray" array start size;
  _write_all "write_bigarray" file (fun from -> Internal_buffers.slice array (start + from)) size

let single_write_bigarray file array start size =
  _check_array "single_write_bigarray" array start size;
  _write_text "write_bigarray" file (Internal_buffers.slice array start (min size _longest_piece))

let in_channel_of_descr file = _channel "in_channel_of_descr" file
let out_channel_of_descr file = _channel "out_channel_of_descr" file

let descr_of_in_channel (Channel number) =
  match if _has_only_files then number else Descriptors.find number with
  | -1 -> _adopt number
  | file -> file

let descr_of_out_channel = descr_of_in_channel

let lseek file offset command =
  let channel = _channel "lseek" file in
  _failing "lseek" "" (fun () ->
      let base =
        match command with
        | SEEK_SET -> 0
        | SEEK_CUR -> pos_in channel
        | SEEK_END -> in_channel_length channel
      in
      seek_in channel (base + offset);
      base + offset)

let ftruncate file size = ignore (_on_file "ftruncate" "truncate" file size)
let truncate path size =
  let file =
    try openfile path [ O_WRONLY ] 0 with Unix_error (error, _, _) -> _fail error "truncate" path
  in
  ftruncate file size;
  close file

let fchmod file permissions = ignore (_on_file "fchmod" "channel_mode" file permissions)
let fchown file user group =
  ignore (_on_file "fchown" "channel_owner" file (_numbers [ user; group ]))
let isatty file = try _is_terminal (_channel "isatty" file) with Unix_error _ -> false

(* A child gets its three streams and no other descriptor. *)
let set_close_on_exec file = ignore (_channel "set_close_on_exec" file)
let clear_close_on_exec file = ignore (_channel "clear_close_on_exec" file)

let rec lockf file command length =
  let kind = match command with F_ULOCK -> 0 | F_RLOCK | F_TRLOCK -> 1 | F_TEST -> 3 | _ -> 2 in
  if _has_only_files then _warn "Unix.lockf takes no lock"
  else
    try ignore (_on_file "lockf" "lock" file (_numbers [ kind; length ]))
    with Unix_error ((EAGAIN | EACCES), _, _) when command = F_LOCK || command = F_RLOCK ->
      if Waiting.await "a lock" [] Waiting.retry_time = Waiting.Interrupted then
        _fail EINTR "lockf" "";
      lockf file command length

let pipe ?cloexec:_ () =
  let first = _failing "pipe" "" (fun () -> _system "pipe" 0 0) in
  let reader = _adopt first in
  (reader, _adopt (first + 1))

let dup ?cloexec:_ file =
  Waiting.install ();
  Descriptors.add_sharing (_modes "dup" file) (_on_file "dup" "duplicate" file (-1))

let dup2 ?cloexec:_ source target =
  let (Channel number) = _channel "dup2" source in
  if _has_only_files then ignore (_on_file "dup2" "duplicate" source target)
  else if target < 0 || target >= Descriptors.capacity then _fail EBADF "dup2" ""
  else if !_child_streams != () then
    !_child_streams.(target) <- (if source <= 2 then !_child_streams.(source) else number)
  else if source <> target then begin
    (* The target keeps its channel if it can, since OCaml's channels on it then lead to the new file. *)
    let before =
      if target <= 2 then target
      else if Descriptors.is_open target then max (-1) (Descriptors.channel target)
      else -1
    in
    let made = _on_file "dup2" "duplicate" source before in
    if before > 2 && made <> before then ignore (_system "close" before 0);
    Descriptors.put target (if target <= 2 then target else made) (_modes "dup2" source)
  end

let select reads writes errors seconds =
  if _has_only_files then (sleepf seconds; ([], [], []))
  else
    let wishes letter files =
      let wish file =
        let (Channel number) = _channel "select" file in
        letter ^ string_of_int number
      in
      List.map wish files
    in
    match Waiting.await "a descriptor"
            (wishes "r" reads @ wishes "w" writes @ wishes "e" errors) seconds with
    | Waiting.Interrupted -> _fail EINTR "select" ""
    | Waiting.Met places ->
      (* OCaml gives each list in reverse. *)
      let ready first files =
        List.rev (List.filteri (fun index _ -> List.mem (first + index) places) files)
      in
      let before_errors = List.length reads + List.length writes in
      (ready 0 reads, ready (List.length reads) writes, ready before_errors errors)
