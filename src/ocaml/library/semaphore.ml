(* Semaphores. *)

open Internal_threads

type semaphore' = { semaphore' : int; mutable permits' : int; gate' : gate }

let _count = ref 0

module Counting = struct
  type t = semaphore'

  let make permits =
    if permits < 0 then invalid_arg "Semaphore.Counting.init: wrong initial value";
    { semaphore' = numbered _count; permits' = permits; gate' = new_gate () }

  let try_acquire semaphore =
    semaphore.permits' > 0 && (semaphore.permits' <- semaphore.permits' - 1; true)

  let acquire semaphore =
    if semaphore.permits' = 0 then
      wait_at semaphore.gate' ("semaphore " ^ string_of_int semaphore.semaphore') no_more
        (fun () -> semaphore.permits' > 0);
    semaphore.permits' <- semaphore.permits' - 1

  let release semaphore =
    if semaphore.permits' = max_int then raise (Sys_error "Semaphore.Counting.release: overflow");
    semaphore.permits' <- semaphore.permits' + 1;
    announce semaphore.gate'

  let get_value semaphore = semaphore.permits'
end

module Binary = struct
  type t = semaphore'

  let make is_available = Counting.make (if is_available then 1 else 0)
  let try_acquire = Counting.try_acquire
  let acquire = Counting.acquire
  let release semaphore = semaphore.permits' <- 1; announce semaphore.gate'
end
