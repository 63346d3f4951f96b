minivvc encode samples/plant.mp4 -o plant.266 -s nearest.py:nearest,steps=3 --frames 5
minivvc audit samples/plant.mp4 -s nearest.py:nearest -s fast123 --frames 5
minivvc audit samples/plant.mp4 -s nearest.py:nearest -s picky.py:picky --frames 5
pytest -q test_mine.py
minivvc bench samples/plant.mp4 -o results -s calm.py:calm -s rough.py:rough --frames 5 --scale 0.5
minivvc audit samples/box.mp4 samples/cockatoo.mp4 -s off --frames 5 --dataset blocks.npz --features features.py:columns
python fit.py
minivvc audit samples/plant.mp4 -s learned.py:learned,threshold=0.05,0.1,0.15 --frames 5 --plot learned.png
