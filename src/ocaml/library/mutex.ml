(* Locks. There is one thread, so nobody waits: all that is left is to catch a lock that is misused. *)

type t = { mutable is_held : bool }

let create () = { is_held = false }

let try_lock mutex =
  let was_free = not mutex.is_held in
  mutex.is_held <- true;
  was_free

let lock mutex = if not (try_lock mutex) then raise (Sys_error "Mutex.lock: Resource deadlock avoided")

let unlock mutex =
  if not mutex.is_held then raise (Sys_error "Mutex.unlock: Operation not permitted");
  mutex.is_held <- false

let protect mutex action =
  lock mutex;
  Fun.protect ~finally:(fun () -> unlock mutex) action
