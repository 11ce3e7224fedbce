(* Ephemerons, and tables of them. *)

module Internal_table (Key : sig include Hashtbl.HashedType val parts : t -> 'a list end) = struct
  include Hashtbl.Make (Key)

  let create size = Weak._weakened Key.parts (create size)
  let copy table = Weak._weakened Key.parts (copy table)
  let of_seq seq = Weak._weakened Key.parts (of_seq seq)
  let clean _ = ()
  let stats_alive = stats
end

module Internal_single (Key : Hashtbl.HashedType) = Internal_table (struct
    include Key

    let parts key = [ key ]
  end)

module type S =
  module type of Internal_single (struct let equal = ( = ) let hash = Hashtbl.hash end)
module type SeededS = S

module Kn = struct
  include Internal_ephemerons

  let create size = Gc._is_observed := true; create size

  let make keys data =
    let made = create (Array.length keys) in
    Array.iteri (set_key made) keys;
    set_data made data;
    made

  let query ephemeron wanted =
    let is_kept index key =
      match get_key ephemeron index with Some own -> own == key | None -> false
    in
    let has_all = Array.for_all _identity (Array.mapi is_kept wanted) in
    if length ephemeron = Array.length wanted && has_all then get_data ephemeron else None

  module Make (Key : Hashtbl.HashedType) = Internal_table (struct
      let equal a b = Array.length a = Array.length b && Array.for_all2 Key.equal a b
      let parts = Array.to_list
      let hash keys = Array.fold_left (fun sum key -> (Key.hash key * 65599) + sum) 0 keys
    end)
end

module K1 = struct
  include Kn

  let create () = create 1
  let make key data = make [| key |] data
  let query ephemeron key = query ephemeron [| key |]
  let get_key ephemeron = get_key ephemeron 0
  let get_key_copy ephemeron = get_key_copy ephemeron 0
  let set_key ephemeron key = set_key ephemeron 0 key
  let unset_key ephemeron = unset_key ephemeron 0
  let check_key ephemeron = check_key ephemeron 0
  let blit_key source target = blit_key source 0 target 0 1

  module Make = Internal_single

  module MakeSeeded (Key : Hashtbl.SeededHashedType) = struct
    include Internal_single (struct let equal = Key.equal let hash key = Key.hash 0 key end)

    let create ?random:_ wanted = create wanted
  end
end

module K2 = struct
  include Kn

  let create () = create 2
  let make first second data = make [| first; second |] data
  let query ephemeron first second = query ephemeron [| first; second |]
  let get_key1 ephemeron = get_key ephemeron 0
  let get_key2 ephemeron = get_key ephemeron 1
  let get_key1_copy ephemeron = get_key_copy ephemeron 0
  let get_key2_copy ephemeron = get_key_copy ephemeron 1
  let set_key1 ephemeron key = set_key ephemeron 0 key
  let set_key2 ephemeron key = set_key ephemeron 1 key
  let unset_key1 ephemeron = unset_key ephemeron 0
  let unset_key2 ephemeron = unset_key ephemeron 1
  let check_key1 ephemeron = check_key ephemeron 0
  let check_key2 ephemeron = check_key ephemeron 1
  let blit_key1 source target = blit_key source 0 target 0 1
  let blit_key2 source target = blit_key source 1 target 1 1
  let blit_key12 source target = blit_key source 0 target 0 2

  module Make (First : Hashtbl.HashedType) (Second : Hashtbl.HashedType) = Internal_table (struct
      let equal (a, b) (c, d) = First.equal a c && Second.equal b d
      let parts (a, b) = [ a; b ]
      let hash (a, b) = First.hash a + (Second.hash b * 65599)
    end)
end
