(* Weak arrays. A replay must see what the first run saw, so nothing is ever collected from one, which OCaml allows. *)

type 'a t = 'a option array

let create size =
  Gc._is_observed := true;
  if size < 0 then invalid_arg "Weak.create" else Array.make size None

let length = Array.length
let _check name weak index = if index < 0 || index >= length weak then invalid_arg name
let set weak index value = _check "Weak.set" weak index; weak.(index) <- value
let get weak index = _check "Weak.get" weak index; weak.(index)
let get_copy weak index = Option.map Obj.dup (get weak index)
let check weak index = _check "Weak.check" weak index; weak.(index) != None
let fill weak start count value =
  if _in_range start count (length weak) then Array.fill weak start count value
  else invalid_arg "Weak.fill"
let blit source from target onto count =
  try Array.blit source from target onto count with Invalid_argument _ -> invalid_arg "Weak.blit"

module Make (Element : Hashtbl.HashedType) = struct
  module Internal = Hashtbl.Make (Element)

  let create size = Gc._is_observed := true; Internal.create size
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
