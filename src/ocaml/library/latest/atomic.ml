(* A location is a record and the index of one of its fields. *)
module Loc = struct
  external _field : 'record -> int -> 'a = "block_get"
  external _set_field : 'record -> int -> 'a -> unit = "block_set"

  type 'a t = 'a atomic_loc

  let get (record, index) = _field record index
  let set (record, index) x = _set_field record index x
  let exchange place x = let old = get place in set place x; old
  let compare_and_set place seen x = get place == seen && (set place x; true)
  let fetch_and_add place n = exchange place (get place + n)
  let incr place = set place (get place + 1)
  let decr place = set place (get place - 1)
end
