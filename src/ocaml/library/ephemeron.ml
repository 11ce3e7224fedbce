(* Ephemerons. As with [Weak], no key is ever collected, so their tables are plain ones. *)

module Internal_table (Key : Hashtbl.HashedType) = struct
  include Hashtbl.Make (Key)

  let clean _ = ()
  let stats_alive = stats
end

module type S = module type of Internal_table (struct let equal = ( = ) let hash = Hashtbl.hash end)
module type SeededS = S

type ('k, 'd) ephemeron = { keys' : 'k option array; mutable data' : 'd option }

module Kn = struct
  let create size = Gc._is_observed := true; { keys' = Array.make size None; data' = None }
  let get_key ephemeron index = ephemeron.keys'.(index)
  let get_key_copy ephemeron index = Option.map Obj.dup (get_key ephemeron index)
  let set_key ephemeron index key = ephemeron.keys'.(index) <- Some key
  let unset_key ephemeron index = ephemeron.keys'.(index) <- None
  let check_key ephemeron index = get_key ephemeron index != None
  let blit_key source from target onto count = Array.blit source.keys' from target.keys' onto count
  let get_data ephemeron = ephemeron.data'
  let get_data_copy ephemeron = Option.map Obj.dup ephemeron.data'
  let set_data ephemeron data = ephemeron.data' <- Some data
  let unset_data ephemeron = ephemeron.data' <- None
  let check_data ephemeron = ephemeron.data' != None
  let blit_data source target = target.data' <- source.data'

  module Make (Key : Hashtbl.HashedType) = Internal_table (struct
      let equal a b = Array.length a = Array.length b && Array.for_all2 Key.equal a b
      let hash keys = Array.fold_left (fun sum key -> (Key.hash key * 65599) + sum) 0 keys
    end)
end

module K1 = struct
  include Kn

  let create () = create 1
  let get_key ephemeron = get_key ephemeron 0
  let get_key_copy ephemeron = get_key_copy ephemeron 0
  let set_key ephemeron key = set_key ephemeron 0 key
  let unset_key ephemeron = unset_key ephemeron 0
  let check_key ephemeron = check_key ephemeron 0
  let blit_key source target = blit_key source 0 target 0 1

  module Make = Internal_table

  module MakeSeeded (Key : Hashtbl.SeededHashedType) = struct
    include Internal_table (struct let equal = Key.equal let hash key = Key.hash 0 key end)

    let create ?random:_ wanted = create wanted
  end
end

module K2 = struct
  include Kn

  let create () = create 2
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
      let hash (a, b) = First.hash a + (Second.hash b * 65599)
    end)
end
