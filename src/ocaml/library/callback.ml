(* Naming values for C code to call. No C code runs here, so nothing is kept. *)

let register _ _ = ()
let register_exception _ _ = ()
