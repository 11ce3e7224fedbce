(* OCaml 5 checks that the suffix is there. *)

let chop_suffix path suffix =
  if check_suffix path suffix then chop_suffix path suffix else invalid_arg "Filename.chop_suffix"
