(* What Lwt has in C for its event loop: the part of libev that it uses, notifications and signals. *)

module Waiting = Internal_waiting

(* Notifications come from threads and from signals. The pipe has a byte in it whenever there are any. *)
let notified = ref []
let notification_pipe = ref (-1, -1)

let init_notifications () =
  if not _has_only_files then notification_pipe := Unix.pipe ();
  fst !notification_pipe

let notify id =
  notified := id :: !notified;
  if List.tl !notified == [] then ignore (Unix._write_text "write" (snd !notification_pipe) "n")

let take_notifications () =
  if !notified != [] then ignore (Unix._read_text "read" (fst !notification_pipe) 1);
  let ids = Array.of_list (List.rev !notified) in
  notified := [];
  ids

let _set_behavior signal behavior =
  ignore (Waiting.set_behavior false (Internal_signals.to_system signal) behavior)

let set_signal signal id =
  _set_behavior signal (Internal_signals.Signal_handle (fun _ -> notify id))

(* Later versions of Lwt also say whether the engine forwards signals. *)
let set_forwarded_signal signal id _ = set_signal signal id
let remove_signal signal = _set_behavior signal Internal_signals.Signal_default
let remove_forwarded_signal signal _ = remove_signal signal

type timer = { mutable due : float; period : float option; ring : unit -> unit }
type watcher = { file : int; wish : string; action : unit -> unit; mutable is_active : bool }
type loop = { mutable timers : timer list; mutable watchers : watcher list }

let new_loop _ = { timers = []; watchers = [] }
let nothing _ = ()

let _watch wish loop file action =
  let channel = try Internal_descriptors.channel file with Internal_errors.Failed _ -> -1 in
  let watcher = { file; wish = wish channel; action; is_active = true } in
  loop.watchers <- watcher :: loop.watchers;
  watcher

let watch_reading loop file action = _watch Waiting.reading loop file action
let watch_writing loop file action = _watch Waiting.writing loop file action

let unwatch loop watcher =
  watcher.is_active <- false;
  loop.watchers <- List.filter (( != ) watcher) loop.watchers

(* The timers are kept in the order in which they ring. *)
let _schedule loop timer =
  let rec among = function
    | first :: later when first.due <= timer.due -> first :: among later
    | later -> timer :: later
  in
  loop.timers <- among loop.timers

let add_timer loop delay repeats ring =
  let timer =
    { due = Unix.gettimeofday () +. delay; period = (if repeats then Some delay else None); ring }
  in
  _schedule loop timer;
  timer

let remove_timer loop timer = loop.timers <- List.filter (( != ) timer) loop.timers

let _ring loop timer =
  remove_timer loop timer;
  Option.iter (fun period -> timer.due <- timer.due +. period; _schedule loop timer) timer.period;
  timer.ring ()

let _time_until timer = max 0. (timer.due -. Unix.gettimeofday ()) +. 1e-6

(* In an old recording every file counts as ready, and the read that follows waits for it. *)
let _all_as_ready loop watchers may_wait =
  (match (watchers, loop.timers) with
   | _ :: _, _ :: _ ->
     _warn "Lwt waits for a file and a timer at once, and here the file always comes first"
   | [], first :: _ when may_wait -> Unix.sleepf (_time_until first)
   | [], [] when may_wait -> _lacking "anything to wake Lwt, which would wait for ever"
   | _ -> ());
  watchers

let _ready loop watchers may_wait =
  let seconds =
    match loop.timers with
    | _ when (not may_wait) || !notified != [] -> 0.
    | [] -> -1.
    | first :: _ -> _time_until first
  in
  (* A loop that only pauses would otherwise make a request at each turn. *)
  let is_idle =
    watchers == [] && seconds = 0. && Waiting.is_alone () && not !Waiting.expects_signals
  in
  let wishes = List.map (fun watcher -> watcher.wish) watchers in
  match if is_idle then Waiting.Met [] else Waiting.await "an event of Lwt's" wishes seconds with
  | Waiting.Met places -> List.map (List.nth watchers) places
  | Waiting.Interrupted -> []

let turn loop may_wait =
  let is_for_notifications watcher = watcher.file = fst !notification_pipe in
  let own, others = List.partition is_for_notifications (List.rev loop.watchers) in
  let timers = loop.timers in
  let ready =
    if _has_only_files then _all_as_ready loop others may_wait
    else if not (Waiting.is_alone ()) then _ready loop (own @ others) may_wait
    else let ready = _ready loop others may_wait in if !notified == [] then ready else own @ ready
  in
  List.iter (fun watcher -> if watcher.is_active then watcher.action ()) ready;
  let now = if timers == [] then 0. else Unix.gettimeofday () in
  let rec ring = function
    | timer :: later when timer.due <= now ->
      if List.memq timer loop.timers then _ring loop timer; ring later
    | _ -> ()
  in
  ring timers
