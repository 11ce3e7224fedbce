(* Locks. *)

open Internal_threads

type t = { mutex' : int; mutable owner' : 'thread; gate' : gate }

let _count = ref 0
let create () = { mutex' = numbered _count; owner' = (); gate' = new_gate () }
let try_lock mutex = mutex.owner' == () && (mutex.owner' <- !running; true)

let lock mutex =
  if mutex.owner' == !running then raise (Sys_error "Mutex.lock: Resource deadlock avoided");
  if mutex.owner' != () then begin
    let blocker () =
      ", which " ^ mutex.owner'.name' ^ if mutex.owner'.has_ended then " held when it ended"
      else " holds"
    in
    wait_at mutex.gate' ("mutex " ^ string_of_int mutex.mutex') blocker
      (fun () -> mutex.owner' == ())
  end;
  mutex.owner' <- !running

let unlock mutex =
  if mutex.owner' != !running then raise (Sys_error "Mutex.unlock: Operation not permitted");
  mutex.owner' <- ();
  if mutex.gate'.waiters != () then announce mutex.gate'

let protect mutex action =
  lock mutex;
  Fun.protect ~finally:(fun () -> unlock mutex) action
