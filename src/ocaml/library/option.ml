(* Optional values. *)

type 'a t = 'a option

let none = None
let some x = Some x
let value option ~default = match option with Some x -> x | None -> default
let get = function Some x -> x | None -> invalid_arg "option is None"
let bind option f = match option with Some x -> f x | None -> None
let join option = bind option _identity
let map f = function Some x -> Some (f x) | None -> None
let fold ~none ~some = function Some x -> some x | None -> none
let iter f = function Some x -> f x | None -> ()
let is_none = function Some _ -> false | None -> true
let is_some option = not (is_none option)
let equal same a b = match (a, b) with Some x, Some y -> same x y | _ -> is_none a && is_none b
let compare order a b =
  match (a, b) with Some x, Some y -> order x y | _ -> compare (is_some a) (is_some b)
let to_result ~none = function Some x -> Ok x | None -> Error none
let to_list = function Some x -> [ x ] | None -> []
let to_seq option () =
  Internal_seq.(match option with Some x -> Cons (x, fun () -> Nil) | None -> Nil)
