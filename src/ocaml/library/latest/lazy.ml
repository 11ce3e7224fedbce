module Mutexed = struct
  type 'a t = { lock : Mutex.t; suspension : 'a lazy_t }

  let _of suspension = { lock = Mutex.create (); suspension }
  let from_val value = _of (from_val value)
  let from_fun f = _of (from_fun f)
  let is_val made = is_val made.suspension

  let force made =
    match Mutex.lock made.lock with
    | exception Sys_error _ -> raise Undefined
    | () ->
      Fun.protect ~finally:(fun () -> Mutex.unlock made.lock) (fun () -> force made.suspension)
end
