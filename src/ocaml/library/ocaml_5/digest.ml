(* OCaml 5 names the one function in each error. *)

let subbytes bytes start count =
  if _in_range start count (_length bytes) then subbytes bytes start count
  else invalid_arg "Digest.subbytes"
