(* Mapped files. The array is a copy of the file. A shared one is written back before the program uses that file in
   another way, starts a process or ends, and is read again after. *)

type mapping = {
  mapped' : int;  (* A channel of its own. *)
  identity' : int * int;
  offset' : int;
  array' : 'array;
  mutable on_disk' : string list;  (* The pieces of the file, as they were last read or written. *)
}

let _mappings = ref []

let _identity_of channel =
  match _parsed (_system "channel_status" channel 0) with
  | device :: inode :: _ -> (device, inode)
  | _ | (exception Sys_error _) -> (-1, -1)

(* Does some work on each piece of a mapping, given where that starts and what it was, and keeps what that gives. The
   channel shares its position with the program's descriptor, so that is put back. *)
let _on_pieces mapping work =
  let position = _system "position" mapping.mapped' 0 in
  let each index piece = work (index * _longest_piece) piece in
  mapping.on_disk' <- List.mapi each mapping.on_disk';
  ignore (_system "seek" mapping.mapped' position)

let _size_of_piece mapping start = min _longest_piece (Internal_buffers.size mapping.array' - start)

let _write_back mapping =
  _on_pieces mapping (fun start before ->
      let now = Internal_buffers.slice mapping.array' start (_size_of_piece mapping start) in
      if now = before then before
      else begin
        ignore (_system "seek" mapping.mapped' (mapping.offset' + start));
        ignore (_system "write_some" mapping.mapped' now);
        now
      end)

let _read_in mapping =
  _on_pieces mapping (fun start before ->
      ignore (_system "seek" mapping.mapped' (mapping.offset' + start));
      let now = _system "read_unbuffered" mapping.mapped' (_size_of_piece mapping start) in
      if now = before then before else (Internal_buffers.store now mapping.array' start; now))

(* A channel of -1 stands for a process, which may use any file. *)
let _around_mappings channel work =
  let identity = if channel > 2 then _identity_of channel else (-1, -1) in
  let concerned =
    List.filter (fun mapping -> channel = -1 || mapping.identity' = identity) !_mappings
  in
  List.iter _write_back concerned;
  let answer = work () in
  List.iter _read_in concerned;
  answer

let map_file file ?(pos = 0L) kind layout is_shared dimensions =
  let offset' = _convert 0 pos and dimensions = Array.copy dimensions in
  let axes = Array.length dimensions in
  if axes < 1 || axes > 16 then invalid_arg "Unix.map_file: bad number of dimensions";
  let major = if Printexc._rank layout = 0 then 0 else axes - 1 in
  let is_open_ended = dimensions.(major) = -1 in
  if is_open_ended then dimensions.(major) <- 1;
  if Array.exists (fun size -> size < 0) dimensions then
    invalid_arg "Unix.map_file: negative dimension";
  let length = (_stats (_on_file "map_file" "channel_status" file 0)).st_size in
  let size = Array.fold_left ( * ) (Internal_buffers.width kind) dimensions in
  if is_open_ended then begin
    if length < offset' then failwith "Unix.map_file: file position exceeds file size";
    if size = 0 || (length - offset') mod size <> 0 then
      failwith "Unix.map_file: file size doesn't match array dimensions";
    dimensions.(major) <- (length - offset') / size
  end
  else if length < offset' + size then
    (try ftruncate file (offset' + size) with Unix_error _ -> _fail EBADF "map_file" "");
  let array' = Internal_buffers.create kind layout dimensions in
  let pieces = (Internal_buffers.size array' + _longest_piece - 1) / _longest_piece in
  let mapped' = _on_file "map_file" "duplicate" file (-1) in
  let mapping =
    { mapped'; identity' = _identity_of mapped'; offset'; array';
      on_disk' = List.init pieces (fun _ -> "") }
  in
  (try
     if is_shared && pieces > 0 then ignore (_system "write_some" mapped' "");
     _around_mappings mapped' (fun () -> _read_in mapping)
   with Sys_error _ -> ignore (_system "close" mapped' 0); _fail EACCES "map_file" "");
  if not is_shared then ignore (_system "close" mapped' 0)
  else begin
    (* This goes after all that the program has asked for, which may still write to the array. *)
    if !_mappings == [] then
      _exit_work := !_exit_work @ [ (fun () -> List.iter _write_back !_mappings) ];
    _mappings := mapping :: !_mappings;
    Waiting.around_mappings := _around_mappings
  end;
  array'
