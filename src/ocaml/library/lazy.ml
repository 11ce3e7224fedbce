(* A lazy value has two parts: a thunk, a result or an exception, and a number that says which. *)

type 'a t = 'a lazy_t

exception Undefined

let force suspension =
  match _part suspension 1 with
  | 1 -> _part suspension 0
  | 0 -> (
      let thunk = _part suspension 0 in
      let finish outcome state = _set_part suspension 0 outcome; _set_part suspension 1 state in
      _set_part suspension 1 2;
      match thunk () with
      | value -> finish value 1; value
      | exception failure -> finish failure 3; raise failure)
  | 2 -> raise Undefined
  | _ -> raise (_part suspension 0)

let force_val = force
let is_val suspension = _part suspension 1 = 1
let from_fun f = lazy (f ())
let from_val value = let made = lazy value in ignore (force made); made
let map f suspension = lazy (f (force suspension))
let map_val f suspension =
  if is_val suspension then from_val (f (force suspension)) else map f suspension
let lazy_from_fun = from_fun
let lazy_from_val = from_val
let lazy_is_val = is_val
