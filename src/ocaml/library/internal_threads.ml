(* The one scheduler of all domains and threads. It is deterministic: its choices come from --seed, and a thread runs for
   a number of source-level steps, so the library's own functions are never interrupted. Recordings count on every
   choice that it makes. *)

open Internal_fibers

external seed : int = "constant_seed"
external become : fiber -> int -> unit = "thread_switch"
external stop : string -> 'a = "stop"

(* It returns from the function that calls it. *)
external preempt_after : int -> (bool -> unit) -> unit = "thread_quantum"

type domain = {
  domain_id : int;
  mutable holder : 'thread;  (* Only one of its threads runs at a time. *)
  mutable locals : (int * 'value) list;
  mutable exit_work : (unit -> unit) list;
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
}

let always () = true
let no_more () = ""
let never = max_int
let main_domain = { domain_id = 0; holder = (); locals = []; exit_work = [] }

let main_thread =
  { number = 0; name' = "the main thread"; domain = main_domain; root' = main; place' = (); place_base = 0; first = ignore;
    waits' = ""; is_ready = always; blocker = no_more; wakes_at = never; has_ended = false }

let running = ref main_thread
let count = ref 0

(* Time in nanoseconds. It passes with the steps that are run, so that a thread that spins lets one that sleeps wake. *)
let clock = ref 0
let step_time = 20
let turn_time = 1000
let draws = ref 0

(* A number below [limit], by mixing the seed with the count of draws. *)
let draw limit =
  incr draws;
  let mix x = let x = (x lxor (x lsr 31)) * 0x2545F4914F6CDD1D in x lxor (x lsr 29) in
  (mix (mix (mix seed + !draws)) land max_int) mod limit

let can_run thread = thread.wakes_at = never && thread.is_ready () || thread.wakes_at <= !clock

(* The first that passes, going round from any one. *)
let choose passes =
  let all = shared.threads' in
  let rec from index left =
    if left = 0 then None else if passes all.(index) then Some all.(index) else from ((index + 1) mod Array.length all) (left - 1)
  in
  if Array.length all = 0 then if passes main_thread then Some main_thread else None
  else from (draw (Array.length all)) (Array.length all)

let everyone () = if Array.length shared.threads' = 0 then [ main_thread ] else Array.to_list shared.threads'

let deadlock () =
  let line thread = thread.name' ^ " waits for " ^ thread.waits' ^ thread.blocker () in
  "deadlock: " ^ String.concat "; " (List.map line (everyone ()))

(* A thread that can run, after sleeping if need be. *)
let rec next () =
  match choose can_run with
  | Some _ as found -> found
  | None ->
      let earliest = List.fold_left (fun earliest thread -> min earliest thread.wakes_at) never (everyone ()) in
      if earliest = never then None
      else begin
        ignore (_system "sleep" 0 ((earliest - !clock) / 1000));
        clock := earliest;
        next ()
      end

(* Quanta of a few steps find races. Long ones keep the run fast, so there are more of those as it goes on. *)
let rec start_quantum () =
  if Array.length shared.threads' < 2 then preempt_after (-1) preempted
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
    thread.domain.holder <- thread
  end;
  switch thread.place' thread.place_base;
  thread.place' <- ();
  if thread.waits' <> "" then (thread.waits' <- ""; thread.is_ready <- always; thread.blocker <- no_more; thread.wakes_at <- never);
  let first = thread.first in
  if first == ignore then start_quantum () else (thread.first <- ignore; start_quantum (); first ())

(* Lets the thread that [pick] gives run. It must be a tail call. *)
and hand_over pick =
  ignore (current main);
  let own = !running in
  own.place' <- here ();
  own.place_base <- base ();
  match pick () with Some thread -> run thread | None -> stop (deadlock ())

(* OCaml switches among the threads of one domain only at calls, and in loops. One switch in so many stands for those. *)
and preempted is_call =
  let may_change = is_call || draw 64 = 0 in
  let is_allowed thread = may_change || thread.domain.holder == thread || not (can_run thread.domain.holder) in
  hand_over (fun () -> choose (fun thread -> can_run thread && is_allowed thread))

let yield () =
  clock := !clock + turn_time;
  let own = !running in
  if Array.length shared.threads' > 1 then
    hand_over (fun () -> match choose (fun other -> other != own && can_run other) with None -> Some own | other -> other)

(* Blocks until [is_ready], which is still true when this returns. *)
let wait what blocker is_ready =
  let own = !running in
  own.waits' <- what;
  own.blocker <- blocker;
  own.is_ready <- is_ready;
  hand_over next

let sleep seconds =
  !running.wakes_at <- !clock + truncate (min (max seconds 0.) 1e9 *. 1e9);
  wait "time to pass" no_more always

let finish own =
  own.has_ended <- true;
  shared.threads' <- Array.of_list (List.filter (fun other -> other != own) (everyone ()));
  match next () with
  | Some thread -> run thread
  | None ->
      (* The stop is shown in a thread that has frames. *)
      let message = deadlock () and waiting = shared.threads'.(0) in
      become waiting.root' waiting.number;
      running := waiting;
      switch waiting.place' waiting.place_base;
      stop message

(* [work] must raise nothing. *)
let spawn name domain work =
  incr count;
  let root = make () () in
  let thread =
    { main_thread with number = !count; name' = name !count; domain; root' = root; place' = start root; place_base = 0;
      waits' = ""; is_ready = always; blocker = no_more; wakes_at = never }
  in
  thread.first <- (fun () -> work (); finish thread);
  if domain.holder == () then domain.holder <- thread;
  if main_domain.holder == () then main_domain.holder <- main_thread;
  ignore (current main);
  shared.threads' <- Array.of_list (everyone () @ [ thread ]);
  _sleep := sleep;
  start_quantum ();
  thread

let join thread = if not thread.has_ended then wait (thread.name' ^ " to end") no_more (fun () -> thread.has_ended)

(* Locks and their kin are numbered in the order in which they are made. *)
let numbered counter = incr counter; !counter
