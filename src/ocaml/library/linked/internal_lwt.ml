(* What Lwt's Unix part writes in C: an event loop, and jobs. A job is a function, which runs as soon as it starts. *)

type timer = { mutable due : float; period : float option; ring : unit -> unit }
type loop = { mutable timers : timer list; mutable watchers : (unit -> unit) ref list }

(* Threads and signals would write to this, so it is never ready. *)
let notifications () = Channel (-1)

let new_loop _ = { timers = []; watchers = [] }
let nothing _ = ()
let nothing2 _ _ = ()

let watch loop file action =
  let watcher = ref action in
  if file <> notifications () then loop.watchers <- loop.watchers @ [ watcher ];
  watcher

let unwatch loop watcher = loop.watchers <- List.filter (( != ) watcher) loop.watchers

let add_timer loop delay repeats ring =
  let timer =
    { due = Unix.gettimeofday () +. delay; period = (if repeats then Some delay else None); ring }
  in
  loop.timers <- loop.timers @ [ timer ];
  timer

let remove_timer loop timer = loop.timers <- List.filter (( != ) timer) loop.timers

let _ring loop timer =
  (match timer.period with
   | Some period -> timer.due <- timer.due +. period
   | None -> remove_timer loop timer);
  timer.ring ()

(* Every file counts as ready, and the read that follows waits for it. *)
let turn loop may_wait =
  let watchers = loop.watchers in
  let by_time = List.stable_sort (fun a b -> compare a.due b.due) loop.timers in
  (match (watchers, by_time) with
   | _ :: _, _ :: _ ->
     _warn "Lwt waits for a file and a timer at once, and here the file always comes first"
   | [], first :: _ when may_wait ->
     Unix.sleepf (max 0. (first.due -. Unix.gettimeofday ()) +. 1e-6)
   | [], [] when may_wait -> _lacking "anything to wake Lwt, which would wait for ever"
   | _ -> ());
  List.iter (fun watcher -> if List.memq watcher loop.watchers then !watcher ()) watchers;
  let now = if by_time == [] then 0. else Unix.gettimeofday () in
  List.iter (fun timer -> if timer.due <= now && List.memq timer loop.timers then _ring loop timer)
    by_time

let start _ _ = true
let result job = job ()
let job1 f a () = f a
let job2 f a b () = f a b

let always _ = true
let is_readable file = (Unix.fstat file).st_kind = S_REG
let is_blocking _ () = true
let open_file path flags permissions () = (Unix.openfile path flags permissions, true)
let close file = job1 Unix.close file
let unlink path = job1 Unix.unlink path
let rmdir path = job1 Unix.rmdir path
let stat path = job1 Unix.stat path
let lstat path = job1 Unix.lstat path
let fstat file = job1 Unix.fstat file
let large_stat path = job1 Unix.LargeFile.stat path
let large_fstat file = job1 Unix.LargeFile.fstat file
let mkdir path permissions = job2 Unix.mkdir path permissions
let rename path other = job2 Unix.rename path other
let access path wanted = job2 Unix.access path wanted
let seek file offset command () = Unix.lseek file offset command
let large_seek file offset command () = Unix.LargeFile.lseek file offset command
let read file bytes start size () = Unix.read file bytes start size
let write file bytes start size () = Unix.write file bytes start size

(* Lwt's buffers are big arrays of characters. *)

let of_string text from buffer start size =
  for i = 0 to size - 1 do buffer.{start + i} <- text.[from + i] done
let of_bytes bytes from buffer start size =
  for i = 0 to size - 1 do buffer.{start + i} <- Bytes.get bytes (from + i) done
let to_bytes buffer from bytes start size =
  for i = 0 to size - 1 do Bytes.set bytes (start + i) buffer.{from + i} done
let _text buffer start size = String.init size (fun i -> buffer.{start + i})
let blit source from buffer start size = of_string (_text source from size) 0 buffer start size
let fill buffer start size byte = for i = start to start + size - 1 do buffer.{i} <- byte done

let read_buffer file buffer start size () =
  let bytes = Bytes.create size in
  let count = Unix.read file bytes 0 size in
  of_bytes bytes 0 buffer start count;
  count

let write_buffer file buffer start size () =
  Unix.write_substring file (_text buffer start size) 0 size
let read_buffer_now file buffer start size = read_buffer file buffer start size ()
let write_buffer_now file buffer start size = write_buffer file buffer start size ()

(* Facts of the system, as Linux on a little-endian machine has them. *)

let page_size () = 4096
let most_connections () = 4096
let most_vectors () = Some 1024
let byte_order () = Obj.magic 0
