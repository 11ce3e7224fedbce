(* Fibers, which effect handlers and threads are made of. The machine's `fibers.rs` moves the registers, and reads the
   fields of these records by their names.

   Switching changes where the function that is running returns to. So each function here that switches does so itself
   or in a tail call, and has no `try` open when it does. *)

type fiber = {
  (* Where it was last resumed from, or () if it is a thread's outermost. *)
  mutable parent' : 'context; 
  mutable handler' : 'effect -> 'continuation -> 'result;
  (* The function that the program gave as the handler, for backtraces. *)
  mutable written' : 'handler; 
  shared' : shared;
}

(* What the debugger lists. *)
and shared = {
  mutable captured' : 'continuation list;  (* Latest first. Some may have been resumed. *)
  mutable stale' : int;
  mutable room' : int;
  mutable threads' : 'set;  (* One of [Internal_thread_sets]. *)
}

(* The fibers from the one of [context'] out to [outer']. Their bases are as they were when it was captured. *)
type continuation =
  { mutable context' : 'context; outer' : fiber; inner_base' : int; outer_base' : int }

external current : fiber -> fiber = "fiber_current"
external base : unit -> int = "fiber_base"
external depth : 'context -> int = "fiber_depth"
external here : unit -> 'context = "fiber_here"
external start : fiber -> 'context = "fiber_start"
external switch : 'context -> int -> unit = "fiber_switch"
external leave : unit -> unit = "fiber_leave"

let shared = { captured' = []; stale' = 0; room' = 32; threads' = () }
let main = { parent' = (); handler' = (); written' = (); shared' = shared }
let make handler written =
  { parent' = (); handler' = handler; written' = written; shared' = shared }
