(* Condition variables. A thread wakes only when it is signalled, and the one that has waited longest wakes first. *)

open Internal_threads

type t = { condition' : int; waiters' : (thread * bool ref) Queue.t }

let _count = ref 0
let create () = { condition' = numbered _count; waiters' = Queue.create () }

let wait condition mutex =
  Mutex.unlock mutex;
  let is_signalled = ref false in
  Queue.add (!running, is_signalled) condition.waiters';
  wait ("condition " ^ string_of_int condition.condition') no_more (fun () -> !is_signalled);
  Mutex.lock mutex

let signal condition =
  match Queue.take_opt condition.waiters' with
  | Some (thread, is_signalled) -> is_signalled := true; wake thread
  | None -> ()

let broadcast condition = while not (Queue.is_empty condition.waiters') do signal condition done
