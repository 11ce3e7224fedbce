(* A crash to walk back from: who made the empty team? Try `origin team`. *)

type team = { name : string; scores : int list }

let average team =
  let total = List.fold_left ( + ) 0 team.scores in
  total / List.length team.scores

let drop_outliers team =
  { team with scores = List.filter (fun score -> score < 50) team.scores }

let teams =
  [ { name = "otters"; scores = [ 12; 31; 95 ] };
    { name = "herons"; scores = [ 44; 8; 20 ] };
    { name = "lynxes"; scores = [ 61; 77; 58 ] } ]

let () =
  let cleaned = List.map drop_outliers teams in
  List.iter (fun team -> Printf.printf "%s: %d\n" team.name (average team)) cleaned
