(* Weak arrays, and sets that do not keep their elements alive. *)

module Internal = Internal_ephemerons

type 'a t

let create size = Gc._is_observed := true; Internal.create size
let length = Internal.length
let _check name weak index = if index < 0 || index >= length weak then invalid_arg name

let _put weak index = function
  | Some value -> Internal.set_key weak index value
  | None -> Internal.unset_key weak index

let set weak index value = _check "Weak.set" weak index; _put weak index value
let get weak index = _check "Weak.get" weak index; Internal.get_key weak index
let get_copy weak index = _check "Weak.get_copy" weak index; Internal.get_key_copy weak index
let check weak index = _check "Weak.check" weak index; Internal.check_key weak index

let fill weak start count value =
  if not (_in_range start count (length weak)) then invalid_arg "Weak.fill";
  for index = start to start + count - 1 do _put weak index value done

let blit source from target onto count =
  if _in_range from count (length source) && _in_range onto count (length target) then
    Internal.blit_key source from target onto count
  else invalid_arg "Weak.blit"

(* Has a collection drop each binding of a hash table once one of the values in its key is freed. *)
let _weakened keys_of bindings =
  Internal_collector.(tables := { bindings; keys_of } :: !tables);
  bindings

module Make (Element : Hashtbl.HashedType) = struct
  module Internal = Hashtbl.Make (Element)

  let create size = Gc._is_observed := true; _weakened (fun key -> [ key ]) (Internal.create size)
  let clear = Internal.clear
  let add table element = Internal.add table element element
  let remove = Internal.remove
  let find = Internal.find
  let find_opt = Internal.find_opt
  let find_all = Internal.find_all
  let mem = Internal.mem
  let merge table element =
    match find_opt table element with Some found -> found | None -> add table element; element
  let iter f table = Internal.iter (fun element _ -> f element) table
  let fold f table first = Internal.fold (fun element _ sum -> f element sum) table first
  let count = Internal.length

  let stats table =
    let { Hashtbl.num_buckets; max_bucket_length; _ } = Internal.stats table in
    (num_buckets, count table, count table, 0, count table / num_buckets, max_bucket_length)
end

module type S = module type of Make (struct let equal = ( = ) let hash = Hashtbl.hash end)
