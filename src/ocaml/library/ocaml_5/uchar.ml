(* OCaml 5 mixes a character's hash, and mends an article. *)

let hash n = seeded_hash 0 n
let of_int n =
  if is_valid n then n
  else invalid_arg (_format_number "X" (-1) n ^ " is not a Unicode scalar value")
