(* OCaml 5 names the one function in each error. *)

let add_substring buffer text start count =
  _check start count (_length text) "Buffer.add_substring"; add_substring buffer text start count
let add_subbytes buffer bytes start count =
  _check start count (_length bytes) "Buffer.add_subbytes"; add_subbytes buffer bytes start count
