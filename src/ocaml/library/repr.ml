(* The comparisons that go by how values are laid out. *)

let phys_equal = ( == )
let equal = ( = )
let compare = compare
let min = min
let max = max
