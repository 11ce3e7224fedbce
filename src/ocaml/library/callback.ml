(* Naming values for C code. The helper is told of them before the next call of C. *)

let register name value = _named_values := (name, value) :: !_named_values
let register_exception name failure = register name (Obj.Extension_constructor.of_val failure)
