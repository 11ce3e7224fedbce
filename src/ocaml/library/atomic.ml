(* Atomic references. No thread is preempted inside the library, so they are plain ones. *)

type 'a t = 'a ref

let make x = ref x
let get place = !place
let set place x = place := x
let exchange place x = let old = !place in place := x; old
let compare_and_set place seen x = !place == seen && (place := x; true)
let fetch_and_add place n = exchange place (!place + n)
let incr place = incr place
let decr place = decr place
let make_contended = make
