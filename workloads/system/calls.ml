(* Calls of a C function that does next to nothing. *)

external add : int -> int -> int = "add"

let n = 100_000
let first = add 0 0
let total = ref first
let () = for number = 1 to n do total := add !total number done
let () = print_int !total
