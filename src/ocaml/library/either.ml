(* One of two things. Everything here is [fold], which chooses a function by the side. *)

type ('a, 'b) t = Left of 'a | Right of 'b

let fold ~left ~right either =
  match either with Right second -> right second | Left first -> left first
let iter = fold
let for_all = fold
let left first = Left first
let right second = Right second
let _always answer _ = answer
let _some found = Some found
let is_left either = fold ~left:(_always true) ~right:(_always false) either
let is_right either = not (is_left either)
let find_left either = fold ~left:_some ~right:(_always None) either
let find_right either = fold ~left:(_always None) ~right:_some either
let map ~left ~right either =
  fold ~left:(fun first -> Left (left first)) ~right:(fun second -> Right (right second)) either
let map_left f either = map ~left:f ~right:_identity either
let map_right f either = map ~left:_identity ~right:f either

(* Values on different sides give [before] if the left one comes first, and otherwise [after]. *)
let _relate ~left ~right before after a b =
  match a with
  | Left first -> fold ~left:(fun other -> left first other) ~right:(_always before) b
  | Right second -> fold ~left:(_always after) ~right:(fun other -> right second other) b

let equal ~left ~right a b = _relate ~left ~right false false a b
let compare ~left ~right a b = _relate ~left ~right (-1) 1 a b
