# A line of four nodes, with every oddity.
graph [
  Note "a # and an & [in text]"
  node [
    id 0
    label "R&amp;D"
    Longitude 0.0
    Latitude 0
  ]
  node [
    id 1
    label "East"
    Longitude 10.0
    Latitude 0
  ]
  node [
    id 2
    label "East"
    Longitude 11.0
    Latitude 0
  ]
  node [
    id 3
    label "Relay"
  ]
  node [
    id 4
    label "Island"
    Longitude 90.0
    Latitude 0
  ]
  edge [ source 0 target 3 delay 1 ]
  edge [ source 3 target 1 delay 1 ]
  edge [ source 1 target 2 delay 4 ]
  edge [ source 2 target 1 delay 3 ]
  edge [ source 0 target 0 delay 1 ]
]
