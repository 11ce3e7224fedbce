(* The one scheduler of all domains and threads. It is deterministic: its choices come from --seed, and a thread
   runs for a number of source-level steps, so the library's own functions are never interrupted. Recordings count on
   every choice that it makes. In a run of `cekr explore` the debugger guides it, and the log has the choices. *)

open Internal_fibers
module Signals = Internal_signals
module Watchers = Internal_watchers
module Threads = Internal_thread_sets

external seed : int = "constant_seed"
external become : fiber -> int -> unit = "thread_switch"
external stop : string -> 'a = "stop"

(* It returns from the function that calls it. *)
external preempt_after : int -> (bool -> unit) -> unit = "thread_quantum"

external is_guided : bool = "constant_is_guided"

(* It too returns from the function that calls it. *)
external return_steps : unit -> int = "steps_taken"

type domain = {
  domain_id : int;
  mutable holder : 'thread;  (* Only one of its threads runs at a time. *)
  mutable locals : (int * 'value) list;
  mutable exit_work : (unit -> unit) list;
  library_state : domain_state;
}

type thread = {
  number : int;
  name' : string;
  domain : domain;
  root' : fiber;
  mutable place' : 'context;
  mutable place_base : int;
  mutable first : unit -> unit;  (* What it does when it next runs, if it has yet to start. *)
  mutable waits' : string;  (* What for, or "" if it can run. *)
  mutable is_ready : unit -> bool;
  mutable blocker : unit -> string;  (* More on why it waits, for a deadlock. *)
  mutable wakes_at : int;
  mutable has_ended : bool;
  mutable joiners : thread list;
  mutable blocked_signals : int;
}

(* What threads wait at until any one of them may pass, as for a mutex. *)
type gate = { mutable waiters : 'set; mutable is_listed : bool }

(* Sleeping threads, as a skew heap with the first to wake on top. The empty one is [()]. *)
type sleepers = { sleeper : thread; sooner : sleepers; later : sleepers }

let always () = true
let no_more () = ""
let never = max_int
let main_domain =
  { domain_id = 0; holder = (); locals = []; exit_work = []; library_state = _main_domain_state }

let main_thread =
  { number = 0; name' = "the main thread"; domain = main_domain; root' = main; place' = ();
    place_base = 0; first = ignore;
    waits' = "";
    is_ready = always; blocker = no_more; wakes_at = never; has_ended = false; joiners = [];
    blocked_signals = 0 }

let running = ref main_thread
let count = ref 0

let clock = Watchers.clock
let step_time = 20
let turn_time = 1000
let draws = ref 0

(* A number below [limit], by mixing the seed with the count of draws. *)
let draw limit =
  incr draws;
  let mix x = let x = (x lxor (x lsr 31)) * 0x2545F4914F6CDD1D in x lxor (x lsr 29) in
  (mix (mix (mix seed + !draws)) land max_int) mod limit

let can_run thread = thread.wakes_at = never && thread.is_ready () || thread.wakes_at <= !clock

(* A choice must not look at every thread. Each that can run is a candidate, or waits at a gate that is listed as open.
   A candidate that turns out to be blocked is dropped, and whatever unblocks it makes it one again. *)
let candidates = ref ()
let open_gates = ref []
let sleepers = ref ()
let has_domains = ref false

(* The guide may prefer a thread that has just woken, so this has it asked at the next step. *)
let ask_guide_soon = ref ignore

let wake thread =
  if is_guided && thread != !running then !ask_guide_soon ();
  candidates := Threads.add thread.number thread !candidates

let new_gate () = { waiters = (); is_listed = false }

(* A few waiters become candidates. Many stay where they are, since only one of them may get through. *)
let announce gate =
  if Threads.size gate.waiters <= 4 then List.iter wake (Threads.onto [] gate.waiters)
  else if not gate.is_listed then (gate.is_listed <- true; open_gates := gate :: !open_gates)

let is_still_open gate =
  gate.is_listed <- gate.waiters != () && gate.waiters.Threads.item'.is_ready ();
  gate.is_listed

let rec meld a b =
  if a == () then b
  else if b == () then a
  else if a.sleeper.wakes_at <= b.sleeper.wakes_at then
    { a with sooner = meld a.later b; later = a.sooner }
  else meld b a

let rec wake_sleepers () =
  let first = !sleepers in
  if first != () && first.sleeper.wakes_at <= !clock then begin
    wake first.sleeper;
    sleepers := meld first.sooner first.later;
    wake_sleepers ()
  end

(* The first thread from [low] on, and before [high], that can run and passes. *)
let rec first_between low high passes =
  let earlier found gate =
    let own = Threads.first_from low gate.waiters in
    if own != () && (found == () || own.Threads.number' < found.Threads.number') then own else found
  in
  let found = List.fold_left earlier (Threads.first_from low !candidates) !open_gates in
  if found == () || found.Threads.number' >= high then None
  else begin
    let thread = found.Threads.item' in
    let is_unblocked = can_run thread in
    if not is_unblocked then candidates := Threads.remove thread.number !candidates;
    if is_unblocked && passes thread then Some thread
    else first_between (thread.number + 1) high passes
  end

let everyone () = if shared.threads' == () then [ main_thread ] else Threads.onto [] shared.threads'

let steps_taken () = return_steps ()

(* Why the guide is next asked: the running thread waits, yields or has been preempted. *)
let occasion = ref "waits"
let asked_at = ref 0
let guided_until = ref 0

(* The guide answers with a thread and the steps that it may take, as one number. *)
let ask_guide passes =
  let steps = steps_taken () and asked_because = !occasion in
  occasion := "waits";
  clock := !clock + ((steps - !asked_at) * step_time);
  asked_at := steps;
  wake_sleepers ();
  match List.filter (fun thread -> can_run thread && passes thread) (everyone ()) with
  | [] -> None
  | ready ->
    let numbers = List.map (fun thread -> string_of_int thread.number) (!running :: ready) in
    let answer = _system "next_thread" (String.concat " " (asked_because :: numbers)) steps in
    guided_until := steps + (answer land 0xFFFFFFFF);
    List.find_opt (fun thread -> thread.number = answer lsr 32) ready

(* The first that can run and passes, going round all the threads from any one. *)
let choose passes =
  if !Watchers.all != [] then Watchers.poll_if_due ();
  wake_sleepers ();
  if shared.threads' == () then if can_run main_thread && passes main_thread then Some main_thread
    else None
  else if is_guided then ask_guide passes
  else begin
    if !open_gates != [] then open_gates := List.filter is_still_open !open_gates;
    let start =
      (Threads.nth (draw (Threads.size shared.threads')) shared.threads').Threads.number'
    in
    match first_between start max_int passes with
    | None -> first_between 0 start passes
    | found -> found
  end

let find number =
  let found = Threads.first_from number shared.threads' in
  if number = 0 then Some main_thread
  else if found != () && found.Threads.number' = number then Some found.Threads.item' else None

let deadlock () =
  let line thread = thread.name' ^ " waits for " ^ thread.waits' ^ thread.blocker () in
  "deadlock: " ^ String.concat "; " (List.map line (everyone ()))

(* A thread that can run, after sleeping if need be. *)
let rec next () =
  match choose (fun _ -> true) with
  | Some _ as found -> found
  | None ->
    let earliest = if !sleepers == () then never else !sleepers.sleeper.wakes_at in
    if !Watchers.all != [] then (Watchers.poll earliest; next ())
    else if earliest = never then None
    else begin
      ignore (_system "sleep" 0 ((earliest - !clock) / 1000));
      clock := earliest;
      next ()
    end

(* Runs the handlers of the signals that the running thread does not block, and tells whether there were any. *)
let rec handle_signals () =
  let own = !running in
  let blocked = own.blocked_signals in
  !Signals.pending land lnot blocked <> 0
  &&
  let signal = List.hd (Signals.members (!Signals.pending land lnot blocked)) in
  own.blocked_signals <- blocked lor Signals.bit signal;
  match Signals.handle signal with
  | has_run -> own.blocked_signals <- blocked; handle_signals () || has_run
  | exception failure -> own.blocked_signals <- blocked; raise failure

(* A lone thread is interrupted only to look for signals. Each look is an entry in the log, so they are far apart. *)
let steps_between_looks () =
  if !Signals.has_timers then 100_000 else if !Signals.urgent <> 0 then 1_000_000 else -1

(* Quanta of a few steps find races. Long ones keep the run fast, so there are more of those as it goes on. *)
let rec start_quantum () =
  if Threads.size shared.threads' < 2 then preempt_after (steps_between_looks ()) preempted
  else if is_guided then preempt_after (max 0 (!guided_until - steps_taken ())) preempted
  else begin
    let steps = 1 + draw (2 lsl draw (9 + min 7 (!draws / 4096))) in
    clock := !clock + (steps * step_time);
    preempt_after steps preempted
  end

(* Returns to where a thread waits. The caller has noted its own place, if it has one. *)
and run thread =
  if thread != !running then begin
    become thread.root' thread.number;
    running := thread;
    thread.domain.holder <- thread;
    if !has_domains then _domain_state := thread.domain.library_state
  end;
  switch thread.place' thread.place_base;
  thread.place' <- ();
  if thread.waits' <> "" then begin
    thread.waits' <- "";
    thread.is_ready <- always;
    thread.blocker <- no_more;
    thread.wakes_at <- never;
    wake thread
  end;
  let first = thread.first in
  if first == ignore then start_quantum () else (thread.first <- ignore; start_quantum (); first ())

(* Lets the thread that [pick] gives run. It must be a tail call. *)
and hand_over pick =
  ignore (current main);
  let own = !running in
  own.place' <- here ();
  own.place_base <- base ();
  match pick () with Some thread -> run thread | None -> stop (deadlock ())

(* OCaml switches among the threads of one domain only at calls, and in loops. One switch in so many stands for
   those. *)
and preempted is_call =
  if Signals.need_attention () then begin
    if Threads.size shared.threads' < 2 then Watchers.poll !clock else Watchers.poll_if_due ();
    (* A handler may raise, and the next look must come all the same. *)
    if !Signals.pending <> 0 then (start_quantum (); ignore (handle_signals ()))
  end;
  if is_guided then occasion := "preempted";
  let may_change = is_guided || is_call || draw 64 = 0 in
  let is_allowed thread =
    may_change || thread.domain.holder == thread || not (can_run thread.domain.holder)
  in
  (* With one domain only its holder is then allowed, wherever the round would start. *)
  let stay () = ignore (draw 1); Some !running in
  let must_stay = not (may_change || !has_domains) && main_domain.holder == !running in
  hand_over (if must_stay then stay else fun () -> choose is_allowed)

let yield () =
  clock := !clock + turn_time;
  let own = !running in
  if Threads.size shared.threads' > 1 then begin
    if is_guided then occasion := "yields";
    hand_over (fun () -> match choose (fun other -> other != own) with
        | None -> Some own
        | other -> other)
  end

(* Blocks until [is_ready], which is still true when this returns. Whatever makes it true must [wake] the thread. *)
let wait what blocker is_ready =
  let own = !running in
  own.waits' <- what;
  own.blocker <- blocker;
  own.is_ready <- is_ready;
  hand_over next

(* The same where [is_ready] may turn false again. Whatever makes it true must [announce] the gate. *)
let wait_at gate what blocker is_ready =
  let own = !running in
  gate.waiters <- Threads.add own.number own gate.waiters;
  wait what blocker is_ready;
  gate.waiters <- Threads.remove own.number gate.waiters

let sleep seconds =
  !running.wakes_at <- !clock + truncate (min (max seconds 0.) 1e9 *. 1e9);
  sleepers := meld !sleepers { sleeper = !running; sooner = (); later = () };
  wait "time to pass" no_more always

let finish own =
  own.has_ended <- true;
  shared.threads' <- Threads.remove own.number shared.threads';
  candidates := Threads.remove own.number !candidates;
  List.iter wake own.joiners;
  match next () with
  | Some thread -> run thread
  | None ->
    (* The stop is shown in a thread that has frames. *)
    let message = deadlock () and waiting = main_thread in
    become waiting.root' waiting.number;
    running := waiting;
    switch waiting.place' waiting.place_base;
    stop message

(* [work] must raise nothing. *)
let spawn name domain work =
  incr count;
  let root = make () () in
  let thread =
    { main_thread with number = !count;
                       name' = name !count;
                       domain;
                       root' = root;
                       place' = start root;
                       place_base = 0;
                       waits' = "";
                       is_ready = always; blocker = no_more; wakes_at = never; joiners = [];
                       blocked_signals = !running.blocked_signals }
  in
  thread.first <- (fun () -> work (); finish thread);
  if domain.holder == () then domain.holder <- thread;
  if main_domain.holder == () then main_domain.holder <- main_thread;
  ignore (current main);
  if domain != main_domain then has_domains := true;
  shared.threads' <- Threads.add thread.number thread (Threads.add 0 main_thread shared.threads');
  if is_guided then ask_guide_soon := (fun () -> guided_until := 0; preempt_after 0 preempted);
  wake !running;
  wake thread;
  if _has_only_files then _sleep := sleep;
  start_quantum ();
  thread

let join thread =
  if not thread.has_ended then begin
    thread.joiners <- !running :: thread.joiners;
    wait (thread.name' ^ " to end") no_more (fun () -> thread.has_ended)
  end

(* Locks and their kin are numbered in the order in which they are made. *)
let numbered counter = incr counter; !counter
