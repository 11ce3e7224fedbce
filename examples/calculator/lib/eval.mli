(* The value of a formula, given those of the names in it. *)
val eval : (string * int) list -> Formula.t -> int
