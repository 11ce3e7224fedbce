(* The threads that wait for the world. One request asks after all of them, so that none holds up another. *)

module Signals = Internal_signals

(* Time in nanoseconds. It passes with the steps that are run, so that a thread that spins lets one that sleeps wake. *)
let clock = ref 0
let never = max_int

type watcher = {
  wishes' : string list;  (* Each is a letter and a channel, as the request has them. *)
  awaited' : int;  (* The signals that it waits for, whatever else is done with them. *)
  due' : int;
  notify' : unit -> unit;  (* Has its thread look whether it can go on. *)
  mutable met' : int list;  (* The places of its wishes that are ready, last first. *)
  mutable is_over' : bool;
}

let all = ref []
let last_poll = ref 0

(* Gives each watcher its own among the indices of the wishes that are ready. *)
let rec share_out watchers first indices signals =
  match (watchers, indices) with
  | [], _ -> ()
  | watcher :: _, index :: later when index < first + List.length watcher.wishes' ->
    watcher.met' <- (index - first) :: watcher.met';
    share_out watchers first later signals
  | watcher :: others, _ ->
    watcher.is_over' <-
      watcher.met' != [] || watcher.due' <= !clock || signals land watcher.awaited' <> 0;
    if watcher.is_over' || !Signals.pending <> 0 then watcher.notify' ();
    share_out others (first + List.length watcher.wishes') indices signals

(* Waits for news, at most until the clock reads [latest]. *)
let poll latest =
  let watchers = List.filter (fun watcher -> not watcher.is_over') !all in
  let due = List.fold_left (fun due watcher -> min due watcher.due') latest watchers in
  let longest = if due = never then never else max 0 ((due - !clock + 999) / 1000) in
  let alarm = if longest > 0 then Signals.time_left (List.hd Signals.timers) else 0 in
  let longest = if alarm > 0 then min alarm longest else longest in
  let wishes = String.concat " " (List.concat_map (fun watcher -> watcher.wishes') watchers) in
  let answer = _system "poll" wishes (if longest = never then -1 else longest) in
  let (elapsed :: signals :: indices) = List.map int_of_string (String.split_on_char ' ' answer) in
  clock := !clock + (elapsed * 1000);
  last_poll := !clock;
  Signals.arrive signals;
  Signals.ring_timers ();
  share_out watchers 0 indices signals

(* While some threads compute, the others hear from the world this often. *)
let period = 1_000_000
let poll_if_due () = if !clock - !last_poll >= period then poll !clock
