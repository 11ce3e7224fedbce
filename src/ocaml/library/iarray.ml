(* Immutable arrays, which are arrays that nothing writes to. *)

type 'a t = 'a iarray

let length = Array.length
let get = Array.get
let unsafe_get = Array.get
let init count f = if count < 0 then invalid_arg "Iarray.init" else Array.init count f
let append = Array.append
let concat = Array.concat

let sub array ~pos ~len =
  if pos < 0 || len < 0 || pos > length array - len then invalid_arg "Iarray.sub"
  else Array.sub array pos len

let to_list = Array.to_list
let of_list = Array.of_list
let to_array = Array.copy
let of_array = Array.copy
let equal = Array.equal
let compare = Array.compare
let iter = Array.iter
let iteri = Array.iteri
let map = Array.map
let mapi = Array.mapi
let fold_left = Array.fold_left
let fold_left_map = Array.fold_left_map
let fold_right = Array.fold_right
let _even message a b = if length a <> length b then invalid_arg ("Iarray." ^ message)
let iter2 f a b = _even "iter2: arrays must have the same length" a b; Array.iter2 f a b
let map2 f a b = _even "map2: arrays must have the same length" a b; Array.map2 f a b
let for_all2 test a b = _even "for_all2" a b; Array.for_all2 test a b
let exists2 test a b = _even "exists2" a b; Array.exists2 test a b
let combine a b = _even "combine" a b; Array.combine a b
let for_all = Array.for_all
let exists = Array.exists
let mem = Array.mem
let memq = Array.memq
let find_opt = Array.find_opt
let find_index = Array.find_index
let find_map = Array.find_map
let find_mapi = Array.find_mapi
let split = Array.split
let _sorted sort order array = let copy = Array.copy array in sort order copy; copy
let sort order = _sorted Array.sort order
let stable_sort order = _sorted Array.stable_sort order
let fast_sort = stable_sort
let to_seq = Array.to_seq
let to_seqi = Array.to_seqi
let of_seq = Array.of_seq
