(* Hashtbl, Map and Set with labelled arguments. *)

module Hashtbl = struct
  module Internal_labelled (Plain : Hashtbl.S) = struct
    let add table ~key ~data = Plain.add table key data
    let replace table ~key ~data = Plain.replace table key data
    let iter ~f table = Plain.iter (fun key data -> f ~key ~data) table
    let filter_map_inplace ~f table = Plain.filter_map_inplace (fun key data -> f ~key ~data) table
    let fold ~f table ~init = Plain.fold (fun key data sum -> f ~key ~data sum) table init
  end

  include Hashtbl
  include Internal_labelled (Hashtbl)

  module Make (Key : HashedType) = struct
    module Internal_plain = Make (Key)
    include Internal_plain
    include Internal_labelled (Internal_plain)
  end
end

module Map = struct
  include Map

  module Make (Order : OrderedType) = struct
    include Make (Order)

    let add ~key ~data map = add key data map
    let update ~key ~f map = update key f map
    let merge ~f a b = merge f a b
    let union ~f a b = union f a b
    let compare ~cmp a b = compare cmp a b
    let equal ~cmp a b = equal cmp a b
    let iter ~f map = iter (fun key data -> f ~key ~data) map
    let fold ~f map ~init = fold (fun key data sum -> f ~key ~data sum) map init
    let for_all ~f map = for_all f map
    let exists ~f map = exists f map
    let filter ~f map = filter f map
    let filter_map ~f map = filter_map f map
    let partition ~f map = partition f map
    let find_first ~f map = find_first f map
    let find_first_opt ~f map = find_first_opt f map
    let find_last ~f map = find_last f map
    let find_last_opt ~f map = find_last_opt f map
    let mapi ~f map = mapi f map
    let map ~f bindings = map f bindings
  end
end

module Set = struct
  include Set

  module Make (Order : OrderedType) = struct
    include Make (Order)

    let iter ~f set = iter f set
    let map ~f set = map f set
    let fold ~f set ~init = fold f set init
    let for_all ~f set = for_all f set
    let exists ~f set = exists f set
    let filter ~f set = filter f set
    let filter_map ~f set = filter_map f set
    let partition ~f set = partition f set
    let find_first ~f set = find_first f set
    let find_first_opt ~f set = find_first_opt f set
    let find_last ~f set = find_last f set
    let find_last_opt ~f set = find_last_opt f set
  end
end
