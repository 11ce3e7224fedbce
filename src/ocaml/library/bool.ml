(* Booleans. *)

type t = bool

let not = not
let ( && ) = ( && )
let ( || ) = ( || )
let equal = ( = )
let compare = compare
let to_int b = if b then 1 else 0
let to_float b = if b then 1. else 0.
let to_string = string_of_bool
let seeded_hash = _seeded_hash
let hash x = _seeded_hash 0 x
